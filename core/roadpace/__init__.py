"""Travel times with honest uncertainty, and risk-aware routes, from roads and GPS traces.

The names in `__all__`, with their documented methods and attributes, are the whole public interface. They are
listed in `__init__.pyi`, and imported on first use, so that a command pays only for what it needs.

Examples
--------
>>> roads, traces = roadpace.sample_region("helsinki")  # or your own files
>>> model = roadpace.estimate(roads, traces)
>>> routes = model.route((24.9375, 60.1660), (24.9505, 60.1770), objective="trip-quantile", depart="08:00")
>>> print(f"Allow {routes.best.p95_s / 60:.0f} minutes")
Allow 16 minutes
>>> print(model.save("helsinki.gpkg"))
helsinki.gpkg
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
