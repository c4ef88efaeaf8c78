"""A trace's fixes, to the likeliest path through them, by a hidden Markov model.

`decoding` is the way in.
"""
