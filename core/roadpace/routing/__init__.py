"""A fitted model, to routes, comparisons, matrices and reachable areas.

Start at `choice`: it cuts a subgraph out of `graph/`, takes a few paths from `candidates/`, and has `ranking`
score them exactly. `matrix` and `reach` grow trees of fastest paths instead.

To add an objective, give it an entry in `objectives._DEFINITIONS`, and its name a place in `ObjectiveName`.
"""
