"""Local time: zones, the periods of the week, and the clock of a place."""
