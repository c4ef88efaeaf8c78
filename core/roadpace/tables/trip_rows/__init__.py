"""Tables with a whole trip in each row, to tables with a fix in each row."""
