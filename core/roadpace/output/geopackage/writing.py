"""Writing layers, with their styles, to a GeoPackage."""

import sqlite3
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from roadpace.output.atomic import FilePath, require_suffix, staging
from roadpace.output.geopackage.database import add_table, open_writable
from roadpace.output.geopackage.merging import install
from roadpace.output.geopackage.ownership import STYLE_OWNER, STYLES, register
from roadpace.output.geopackage.targets import check_target
from roadpace.output.layer import Layer

if TYPE_CHECKING:
    from roadpace.output.geopackage.arrow import LayerSchema

_STYLE_COLUMNS = (
    "f_table_catalog TEXT(256), f_table_schema TEXT(256), f_table_name TEXT(256), "
    "f_geometry_column TEXT(256), styleName TEXT, styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, "
    "description TEXT, owner TEXT(30), ui TEXT(30), "
    "update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))"
)


def write_layers(
    path: FilePath,
    layers: Iterable[Layer],
    *,
    add_tables: Callable[[sqlite3.Connection], None] | None = None,
) -> Path:
    """Write one or more layers to a GeoPackage, all or none, and return the file that has them.

    Layers of one name are appended to each other, so a generator can stream batches; the first batch sets the
    columns, types and styles. An earlier result of ours that shares a layer's name is replaced as a whole,
    and everything else in the file stays. If the file cannot take the layers by the time they are ready, they
    go to another name, with a warning. `add_tables` may add plain tables to the result by SQL.
    """
    # GDAL is slow to import, and most commands write nothing.
    from roadpace.output.geopackage.gdal import write_features

    require_suffix(path, ".gpkg")
    check_target(path)
    with staging(path) as draft:
        schemas = write_features(draft, layers)
        with open_writable(draft) as database:
            database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN")
            if any(schema.styles for schema in schemas):
                add_table(database, STYLES, _STYLE_COLUMNS, "Styles for QGIS")
            for schema in schemas:
                _describe(database, schema)
            if add_tables:
                add_tables(database)
            register(database)
            database.execute("COMMIT")
        return install(draft, path)


def _describe(database: sqlite3.Connection, layer: "LayerSchema") -> None:
    database.execute(
        "UPDATE gpkg_contents SET description = ? WHERE table_name = ?", (layer.description, layer.name)
    )
    for number, style in enumerate(layer.styles):
        database.execute(
            "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
            "styleName, styleQML, styleSLD, useAsDefault, description, owner) "
            "VALUES ('', '', ?, ?, ?, ?, '', ?, ?, ?)",
            (
                layer.name,
                layer.geometry_column,
                style.name,
                style.qml(),
                number == 0,
                style.description,
                STYLE_OWNER,
            ),
        )
