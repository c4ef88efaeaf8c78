"""Roads in any form, to one directed `Network` cut into pieces.

`read` is the way in. `osm`, `lines` and `download` each turn a kind of source into `Ways`, reading tags by
the rules in `modes`, and `assembly` builds the network from those.
"""
