"""The command line: thin commands over the public functions."""

from roadpace.cli.process import main

__all__ = ["main"]
