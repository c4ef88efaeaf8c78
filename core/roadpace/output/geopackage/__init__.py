"""Layers to a GeoPackage, without harm to what others keep in it."""
