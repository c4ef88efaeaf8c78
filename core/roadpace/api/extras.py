"""What the command line needs of a model, beyond its public methods. None of this is public.

The imports wait until a function is called, so that `roadpace --help` stays quick.
"""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from roadpace.api.model import Model
    from roadpace.arrays import Columns, Floats
    from roadpace.output.exports.export import Export


def keep_matching(model: "Model") -> None:
    """Keep the matching for a rerun, even if the model is dropped before it is saved."""
    model._checkpoints.keep()


def until_written(model: "Model") -> AbstractContextManager[None]:
    """Return a block after which the matching is discarded, unless the block fails."""
    return model._checkpoints.until_written()


def export_with_counts(model: "Model", path: Path, **options: Any) -> "Export":
    """Do as `Model.export`, and also return the format and how much was written and withheld."""
    from roadpace.output.exports.export import export

    return export(model._fit, path, inputs=[model._path], **options)


def matrix_with_points(model: "Model", **options: Any) -> tuple["Columns", "Floats", "Floats"]:
    """Do as `Model.matrix`, and also return the positions of the origins and of the destinations."""
    from roadpace.api.routes.matrix import timed_pairs

    return timed_pairs(model._router, **options)


def save_speed_map(model: "Model", png: Path) -> Path:
    """Write a picture of the expected speeds, and return the file."""
    from roadpace.output.figures import maps

    return maps.save_speed_map(model._fit, png)
