"""Results, to GeoPackages, exports, figures and reports.

`layers/` makes a `Layer` of each kind of result, with its `styles/`, and `geopackage/` or `table_file` writes
it. `exports/` has the formats of other tools, and says how to add one. All files go through `atomic`.
"""
