"""Traces and roads that do not match, to the reason: the traces lie elsewhere, or the map is wrong."""
