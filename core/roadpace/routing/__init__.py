"""A fitted model, to routes, comparisons, matrices and reachable areas.

Start at `choice`: it cuts a subgraph out of `graph/`, takes a few paths from `candidates/`, and has `ranking`
score them exactly. `matrix` and `reach` grow trees of fastest paths instead.

To add an objective:

1. Give it an entry in `objectives._DEFINITIONS`, and its name a place in `ObjectiveName`. `Definition` says
   which routes the search will then offer it.
2. Score it in `simulation/brute_force.py`, which the searches are tested against.
3. Describe it to users: in the help of `route`, the docstring of `Model.route`, docs/routing.md, and
   `OBJECTIVES` in plugin/wording.py.
"""
