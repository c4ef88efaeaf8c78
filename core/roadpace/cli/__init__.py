"""The command line: thin commands over the public functions.

A command is a plain function in `commands/`, listed in `app.COMMANDS`. What it needs of a model beyond the
public methods comes from `api.extras`.
"""

from roadpace.cli.process import main

__all__ = ["main"]
