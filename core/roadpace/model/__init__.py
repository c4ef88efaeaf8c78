"""Matched trips, to a posterior of travel times and the distribution of a trip.

Read it beside docs/method.md. `observations` turns trips into sums, `estimation` turns sums into a
`FittedModel`, and `posterior` holds that model's parts. `paper` is the published estimator, and `gaussian`
the sparse algebra that both use.

Each constant says where its value comes from:

- "Tuned by hand": chosen on the scores of Porto's and Chicago's training trips, and of simulations.
- "Set by simulation": chosen so that simulated towns' known times are recovered, or covered.
- "A judgement": a plausible size that was not tuned.
- "A guard": keeps freak data from giving nonsense, and does nothing on ordinary data.

`python -m benchmarks.constants` measures what changing one does.
"""
