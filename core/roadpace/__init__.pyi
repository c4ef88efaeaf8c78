# Every public name, and its home. Type checkers read this file, and so does `__init__.py`.

from .api.estimating import estimate as estimate
from .api.estimating import validate as validate
from .api.matching import MatchResult as MatchResult
from .api.matching import match as match
from .api.model import Model as Model
from .api.model import load as load
from .api.routes.results import Reach as Reach
from .api.routes.results import Route as Route
from .api.routes.results import Routes as Routes
from .api.samples import sample_region as sample_region
from .errors import DownloadError as DownloadError
from .errors import InputError as InputError
from .errors import ModelFileError as ModelFileError
from .errors import NoRouteError as NoRouteError
from .errors import OutputError as OutputError
from .errors import RoadpaceError as RoadpaceError
from .errors import RoadpaceWarning as RoadpaceWarning
from .model.paper.smooth import Posterior as Posterior
from .model.paper.smooth import smooth as smooth
from .roads.download.fetch import download_roads as download_roads
from .roads.network import Network as Network
from .roads.read import read_roads as read_roads
from .routing.distribution import RouteDistribution as RouteDistribution
from .traces.read import Traces as Traces
from .traces.read import read_traces as read_traces
from .version import __version__ as __version__
