"""OpenStreetMap's files and osmnx's graphs, to ways."""
