"""A moment and a place, to local time: its zone, its quarter hour of the week, and its period."""
