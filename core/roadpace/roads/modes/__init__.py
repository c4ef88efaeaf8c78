"""OpenStreetMap's tags, to where a vehicle may drive, and how fast."""
