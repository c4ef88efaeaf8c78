"""GPS files as people have them, to clean trips in time order.

`read` is the way in. `ingest` turns tables into fixes, `choice` leaves out unwanted rows, and
`partitions` sorts them and shares them out. When a partition is read, `cleaning` and `splitting` make
its `Trips`.
"""
