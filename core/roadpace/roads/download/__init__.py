"""Roads from Overpass, and places from Nominatim."""
