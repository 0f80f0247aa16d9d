"""What a change to the landscape would gain or cost."""

ERRORS = 2  # a smaller gap, in standard errors, is a tie
