"""pgRouting's edge table, as CSV or as a script that creates it."""

import re
from pathlib import Path

import numpy as np
import shapely

from roadpace.arrays import Columns
from roadpace.output.exports.edge_table import as_wkt
from roadpace.output.exports.edge_times import EdgeTimes
from roadpace.output.table_file import write_csv
from roadpace.roads.geometry import edge_lines

_NO_EDGE = -1.0  # pgRouting's cost of a direction that cannot be driven
_ROWS_PER_INSERT = 1000  # a choice: few statements, none of them huge
_COLUMN_TYPES = {
    "id": "bigint PRIMARY KEY",
    **dict.fromkeys(("source", "target"), "bigint NOT NULL"),
    **dict.fromkeys(("cost", "reverse_cost", "length_m", "x1", "y1", "x2", "y2"), "float8 NOT NULL"),
    "way_id": "bigint NOT NULL",
    "geom": "geometry(LineString, 4326) NOT NULL",
}


def write_pgrouting(path: Path, times: EdgeTimes) -> int:
    """Write a row for each street, with its seconds in both directions. Return the number of rows.

    A path that ends in .sql gets a script, whose table is named after the file.
    """
    columns = _columns(times)
    if path.suffix.lower() == ".sql":
        _write_script(path, columns, times.fit.network.credit)
    else:
        write_csv(path, columns)
    return len(columns["id"])


def table_name(path: Path) -> str:
    """Return a name that is safe in SQL, and leaves room in PostgreSQL's 63 bytes for its indexes' names."""
    name = re.sub(r"[^a-z0-9]+", "_", path.stem.lower()).strip("_")[:40]
    return name if name[:1].isalpha() else f"edges_{name}".rstrip("_")


def _columns(times: EdgeTimes) -> Columns:
    network = times.fit.network
    twin = network.edge_twin
    cost = np.where(network.edge_through, np.maximum(times.routable_s.round(3), 0.001), _NO_EDGE)
    reverse_cost = np.where(twin >= 0, cost[twin], _NO_EDGE)
    edges = np.flatnonzero((cost > 0) & ((reverse_cost < 0) | (twin > np.arange(len(twin)))))
    lines = edge_lines(network, edges)
    ends = np.hstack([shapely.get_coordinates(shapely.get_point(lines, end)) for end in (0, -1)])
    return {
        "id": edges,
        "source": network.edge_from[edges],
        "target": network.edge_to[edges],
        "cost": cost[edges],
        "reverse_cost": reverse_cost[edges],
        "length_m": network.edge_length_m[edges].round(3),
        **dict(zip(("x1", "y1", "x2", "y2"), ends.round(7).T, strict=True)),
        "way_id": network.edge_way_id[edges],
        "geom": "SRID=4326;" + as_wkt(lines),
    }


def _write_script(path: Path, columns: Columns, credit: str) -> None:
    """Write plain SQL that any client can run. It holds no text from the map, and replaces no table."""
    table = f'"{table_name(path)}"'
    definitions = ",\n".join(f"    {name} {_COLUMN_TYPES[name]}" for name in columns)
    notice = re.sub(r"[^\w .,()©:/-]", " ", f"Costs are seconds, and -1 means no way. {credit}").strip()
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"-- {notice}\nBEGIN;\nCREATE TABLE {table} (\n{definitions}\n);\n")
        for first in range(0, len(columns["id"]), _ROWS_PER_INSERT):
            batch = (values[first : first + _ROWS_PER_INSERT].tolist() for values in columns.values())
            file.write(f"INSERT INTO {table} VALUES\n")  # nosec B608
            file.write(",\n".join(map(repr, zip(*batch, strict=True))) + ";\n")
        for index in ("(source)", "(target)", "USING gist (geom)"):
            file.write(f"CREATE INDEX ON {table} {index};\n")
        file.write("COMMIT;\n")
