"""A model's edge times in the formats of other tools.

To add a format, write a function of a path and `EdgeTimes` that returns the number of rows. Give it an entry
in `export._FORMATS`, and its name a place in `FormatName`. Then describe it to users: in the help of
`export`, the docstring of `Model.export`, docs/exports.md, and `FORMATS` in plugin/algorithms/using.py.
"""
