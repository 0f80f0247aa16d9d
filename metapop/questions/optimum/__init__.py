"""The migration rate μ* that does best, and how it falls with K."""

METHODS = ("auto", "master", "qsd", "crossover", "ssa", "guided", "patchwise", "splitting")
