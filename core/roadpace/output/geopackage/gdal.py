"""The rows and shapes of a new GeoPackage, written by GDAL."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import chain, groupby
from pathlib import Path

import pyarrow as pa
import pyogrio

from roadpace.output.atomic import staging
from roadpace.output.geopackage.arrow import LayerSchema
from roadpace.output.geopackage.database import open_readonly, sql_name
from roadpace.output.layer import Layer

_VERSION = "1.2"  # later ones open with a warning in QGIS 3.22
_PRAGMA = "OGR_SQLITE_PRAGMA"
_MANY_ROWS = 20_000  # a choice: from about here a file is large enough for `_large_pages`


def write_features(draft: Path, layers: Iterable[Layer]) -> list[LayerSchema]:
    """Create a GeoPackage of these layers, and return their schemas. Raise OSError if it is not whole."""
    if "!" in str(draft):  # pyogrio would take what follows for the whole path
        with staging(Path(tempfile.gettempdir(), "roadpace.gpkg")) as elsewhere:
            written = _write_all(elsewhere, layers)
            shutil.move(elsewhere, draft)
        return written
    return _write_all(draft, layers)


def _write_all(draft: Path, layers: Iterable[Layer]) -> list[LayerSchema]:
    schemas: dict[str, LayerSchema] = {}
    for name, batches in groupby(layers, key=lambda layer: layer.name):
        first = next(batches)
        append = name in schemas
        if not append:
            schemas[name] = LayerSchema(first)
        with _large_pages() if first.row_count > _MANY_ROWS else nullcontext():
            _write_rows(draft, schemas[name], chain([first], batches), append=append)  # noqa: B031
    if not all(_is_whole(draft, schema) for schema in schemas.values()):
        raise OSError("not all rows reached the disk")
    return list(schemas.values())


@contextmanager
def _large_pages() -> Iterator[None]:
    """Have GDAL create its file with large pages. They fill faster, but would bloat a small result."""
    before = pyogrio.get_gdal_config_option(_PRAGMA)
    pyogrio.set_gdal_config_options({_PRAGMA: "page_size=65536"})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({_PRAGMA: before})


def _write_rows(draft: Path, schema: LayerSchema, layers: Iterable[Layer], *, append: bool) -> None:
    interruptions: list[BaseException] = []

    def batches() -> Iterator[pa.RecordBatch | None]:
        # GDAL pulls these, and would turn any exception, Ctrl-C included, into a message of its own.
        try:
            yield None
            for layer in layers:
                yield from schema.batches(layer)
        except BaseException as error:  # noqa: BLE001
            interruptions.append(error)

    stream = batches()
    next(stream)  # into its `try`: a Ctrl-C while GDAL creates the layer is raised at the first pull
    try:
        pyogrio.write_arrow(
            pa.RecordBatchReader.from_batches(schema.arrow, stream),
            str(draft),
            layer=schema.name,
            driver="GPKG",
            geometry_name=schema.geometry_column if schema.geometry_type else None,
            geometry_type=schema.geometry_type,
            crs="EPSG:4326" if schema.geometry_type else None,
            append=append,
            dataset_options={"VERSION": _VERSION},
            layer_options={"FID": schema.key_column, "GEOMETRY_NAME": schema.geometry_column},
        )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(str(error).rpartition("failed: ")[2]) from error  # without the SQL that failed
    if interruptions:
        raise interruptions[0]


def _is_whole(draft: Path, schema: LayerSchema) -> bool:
    """Count what arrived: GDAL reports no fault that it meets while closing a file, such as a full disk."""
    expected = {schema.name: schema.row_count}
    if schema.geometry_type:
        expected[f"rtree_{schema.name}_{schema.geometry_column}_rowid"] = schema.shape_count
    try:
        with open_readonly(draft) as database:
            return all(
                database.execute(f"SELECT count(*) FROM {sql_name(table)}").fetchone() == (rows,)  # noqa: S608 # nosec B608
                for table, rows in expected.items()
            )
    except sqlite3.Error:
        return False
