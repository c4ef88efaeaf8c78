"""Saving a model as a GeoPackage, and loading it again.

The layers are for people. Loading reads only two plain tables, with sqlite3, and trusts nothing in them.
"""

import json
import sqlite3
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from roadpace.errors import ModelFileError
from roadpace.model.fitted_model import FittedModel
from roadpace.output.atomic import FilePath
from roadpace.output.geopackage.database import add_table, is_locked, open_readonly, table_names
from roadpace.output.geopackage.writing import write_layers
from roadpace.state import StateReader
from roadpace.storage.codec import encode
from roadpace.storage.entries import SETTINGS
from roadpace.storage.migrations import from_format_1, network_from_format_1
from roadpace.storage.model_state import fit_from_state, fit_state
from roadpace.storage.network_state import network_from_state, network_state
from roadpace.storage.state_table import STATE, damaged, read_states, to_json, write_states
from roadpace.version import __version__

FORMAT_VERSION = 2
METADATA = "roadpace_metadata"
MODEL_LAYERS = ("edges", "pieces", "hourly_profile", "turn_delays", "map_errors", METADATA, STATE)

_SQLITE_MAGIC = b"SQLite format 3\0"
_CURE = "Give a GeoPackage written by `roadpace estimate` or `roadpace update`."


def save_model(path: FilePath, fit: FittedModel, summary: Mapping[str, Any]) -> Path:
    """Write a model with its styled layers, and return the file that has it."""
    from roadpace.output.layers.model_layers import layer_facts, model_layers  # loading has no use for shapes

    def add_tables(database: sqlite3.Connection) -> None:
        states = {"network": network_state(fit.network), "fit": fit_state(fit), "run": {"summary": summary}}
        row_count = write_states(database, states)
        add_table(database, METADATA, '"key" TEXT, value TEXT', "How the model was made, as JSON values")
        entries = _metadata(fit, summary) | layer_facts(fit) | {"state_rows": row_count}
        database.executemany(
            'INSERT INTO roadpace_metadata ("key", value) VALUES (?, ?)',
            [(key, _strict_json(value)) for key, value in entries.items()],
        )

    return write_layers(path, model_layers(fit), add_tables=add_tables)


def load_model(path: FilePath) -> tuple[FittedModel, dict[str, Any]]:
    """Return the fit and the summary in a model file, which is only read and not needed afterwards."""
    try:
        states = _read(Path(path).expanduser())
        network = network_from_state(StateReader(states.get("network", {})))
        fit = fit_from_state(network, StateReader(states.get("fit", {})))
        return fit, StateReader(states.get("run", {})).value("summary", dict)
    except ModelFileError as error:
        raise ModelFileError(f"Cannot load {path}. {error}") from error


def _metadata(fit: FittedModel, summary: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "roadpace_version": __version__,
        "credit": fit.network.credit,
        "settings": encode(fit, SETTINGS),
        "timezone": fit.clock.zone,
        "bounds": fit.network.bounds,
        "summary": summary,
        "accuracy": fit.accuracy,
    }


def _strict_json(value: object) -> str:
    """Return JSON that any program can read: NaN and infinity become null."""
    return to_json(json.loads(to_json(value), parse_constant=lambda _: None))


def _read(path: Path) -> dict[str, Mapping[str, Any]]:
    try:
        if path.exists() and not path.is_file():
            raise ModelFileError(f"It is not a file. {_CURE}")
        with path.open("rb") as file:
            if file.read(len(_SQLITE_MAGIC)) != _SQLITE_MAGIC:
                raise ModelFileError(f"It is not a GeoPackage, so not a roadpace model. {_CURE}")
        with open_readonly(path) as database:
            database.execute("BEGIN")  # one view of the file, even while another run saves to it
            return _read_tables(database)
    except OSError as error:
        raise ModelFileError(f"{error.strerror}. {_CURE}") from error
    except (sqlite3.Error, UnicodeDecodeError) as error:
        if is_locked(error):
            raise ModelFileError(
                "Another program is writing to it, or stopped half-way. Open and close it there first."
            ) from error
        raise damaged("the file is cut short or corrupt") from error


def _read_tables(database: sqlite3.Connection) -> dict[str, Mapping[str, Any]]:
    tables = table_names(database)
    if not tables & {METADATA, STATE}:
        raise ModelFileError(f"It is not a roadpace model. {_CURE}")
    metadata = (
        dict(database.execute('SELECT "key", value FROM roadpace_metadata')) if METADATA in tables else {}
    )
    version = _whole_number(metadata.get("format_version"))
    if version > FORMAT_VERSION:
        raise ModelFileError(
            f"It has format version {version}, from a newer roadpace; this one ({__version__}) reads up to "
            f"version {FORMAT_VERSION}. Upgrade roadpace."
        )
    if version < 1 or STATE not in tables:
        raise damaged(f"its table {METADATA} or {STATE} is missing or incomplete")
    states = read_states(database, _whole_number(metadata.get("state_rows")))
    if version == 1:
        states["network"] = network_from_format_1(states.get("network", {}))
        states["fit"] = from_format_1(states.get("fit", {}))
    return states


def _whole_number(value: object) -> int:
    """Return a count from the metadata, or 0 if it is none."""
    text = str(value)
    return int(text) if text.isdecimal() and len(text) < 19 else 0
