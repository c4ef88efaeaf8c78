"""File formats. Each yields raw cells; none decides what a column or a value means."""
