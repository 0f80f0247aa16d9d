"""Uncertain numbers fitted to a census, by approximate Bayesian computation."""
