"""Files as people have them, to columns of cells, positions and times."""
