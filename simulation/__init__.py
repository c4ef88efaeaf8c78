"""Simulated roads and traffic whose truth is known, for the tests and the benchmarks. It is not shipped.

Roads
    `toy_networks` draws small networks in metres.
Data for one stage
    `fix_tables` are for reading, `drives` for matching, `traffic` for fitting and `fitted_towns` for routing.
Data for all stages at once
    `two_speed_town` gives streets and fixes as a user would.
Yardsticks
    `brute_force` finds the best routes without the router, and `interval_coverage` counts how often a
    model's intervals hold the truth.
The paper's experiments
    `paper_cases` and `paper_figures` are its Examples 1 to 6, and `paper_routes` is its section 6.
"""
