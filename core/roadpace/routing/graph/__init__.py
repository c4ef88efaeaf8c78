"""The network as a graph of legal moves, and cheapest paths on it."""
