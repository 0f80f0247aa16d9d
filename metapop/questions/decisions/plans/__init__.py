"""The best set of actions for a budget: a survey, rounds of trials, and fresh runs for the last."""

METHODS = ("auto", "master", "ssa", "guided", "splitting")
