"""A layer of lines with any fields, to ways."""
