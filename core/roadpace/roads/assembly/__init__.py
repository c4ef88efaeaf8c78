"""Ways from any source, to the directed network."""
