"""The hidden Markov model that finds the likeliest path through a trace."""
