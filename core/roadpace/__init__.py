"""Travel times with honest uncertainty, and risk-aware routes, from roads and GPS traces.

The names listed in `__all__`, with their documented methods and attributes, are the whole public interface.
Each is imported on first use, so that a command pays only for what it needs.

Examples
--------
>>> model = roadpace.estimate(roadpace.read_roads("porto.osm.pbf"), roadpace.read_traces("taxis.csv"))
>>> model.route((-8.61, 41.15), (-8.66, 41.17), objective="trip-quantile", quantile=0.95)
>>> model.save("porto.gpkg")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from roadpace.errors import (
    DownloadError,
    InputError,
    ModelFileError,
    NoRouteError,
    OutputError,
    RoadpaceError,
    RoadpaceWarning,
)
from roadpace.version import __version__

if TYPE_CHECKING:
    from roadpace.api.estimating import estimate, validate
    from roadpace.api.matching import MatchResult, match
    from roadpace.api.model import Model, load
    from roadpace.api.route_results import Reach, Route, Routes
    from roadpace.api.samples import sample_region
    from roadpace.model.paper.smooth import Posterior, smooth
    from roadpace.roads.download.fetch import download_roads
    from roadpace.roads.network import Network
    from roadpace.roads.read import read_roads
    from roadpace.routing.distribution import RouteDistribution
    from roadpace.traces.read import Traces, read_traces

__all__ = [
    "DownloadError",
    "InputError",
    "MatchResult",
    "Model",
    "ModelFileError",
    "Network",
    "NoRouteError",
    "OutputError",
    "Posterior",
    "Reach",
    "RoadpaceError",
    "RoadpaceWarning",
    "Route",
    "RouteDistribution",
    "Routes",
    "Traces",
    "__version__",
    "download_roads",
    "estimate",
    "load",
    "match",
    "read_roads",
    "read_traces",
    "sample_region",
    "smooth",
    "validate",
]

_HOMES = {
    "MatchResult": "api.matching",
    "Model": "api.model",
    "Network": "roads.network",
    "Posterior": "model.paper.smooth",
    "Reach": "api.route_results",
    "Route": "api.route_results",
    "RouteDistribution": "routing.distribution",
    "Routes": "api.route_results",
    "Traces": "traces.read",
    "download_roads": "roads.download.fetch",
    "estimate": "api.estimating",
    "load": "api.model",
    "match": "api.matching",
    "read_roads": "roads.read",
    "read_traces": "traces.read",
    "sample_region": "api.samples",
    "smooth": "model.paper.smooth",
    "validate": "api.estimating",
}

if not TYPE_CHECKING:  # type checkers would otherwise accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'roadpace' has no attribute '{name}'")
        return getattr(import_module(f"roadpace.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
