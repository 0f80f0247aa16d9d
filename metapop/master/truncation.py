"""Which states to keep, and how far apart two of them may lie within one dense block."""

import math

import numpy as np

from metapop.landscape import Array

# States are kept until they are about e^-DEPTH times as likely as the established one.
DEPTH = 23.0

# Doubles end at e^-708, so a chance that matters must stay well above that.
SAFE_EXPONENT = 500.0


def potential(x: Array) -> Array:
    """−ln π / (κK) of a lone patch at x = n/(κK): the integral of p dx along its instanton."""
    z = (x + np.sqrt(x * (x + 8))) / 4
    return x * np.log(np.maximum(z, 1e-300)) - x + 2 * z - 1 - 2 * np.log((1 + z) / 2) - (z - 1) * 0
