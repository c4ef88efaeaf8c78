"""A place's name, a box or an outline, to a network, by way of Nominatim and Overpass."""
