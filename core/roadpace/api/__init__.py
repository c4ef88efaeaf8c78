"""The public functions and classes: they accept what users have, and chain the stages.

A new public name goes in `roadpace/__init__.pyi`. Its docstring needs a Returns section and an example that
runs; `tests/test_doctests.py` sees to both.
"""
