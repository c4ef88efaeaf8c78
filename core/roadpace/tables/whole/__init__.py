"""Tables that are held in memory whole: points, lines, roads and the like. Only traces are streamed.

`table.read_table` gives any file's columns, and `features.read_features` adds each row's shape. Both open
files with the code that opens traces.
"""
