"""Plain simulation of a life cycle, a year at a time and in whole groups."""
