"""Figures, drawn from the tables and the closed forms alone."""
