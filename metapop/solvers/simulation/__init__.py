"""Simulation of the exact stochastic process: plain Gillespie, and splitting for rare events."""
