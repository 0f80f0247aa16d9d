"""The ways in which metapop declines to give a number, and the checks on plain numbers."""

import difflib
import math
from collections.abc import Iterable, Sequence
from numbers import Real


class InputError(ValueError):
    """The input is wrong or ambiguous. The message says where, and how to mend it."""


class LimitError(RuntimeError):
    """The point is beyond the method's range or the budget. The message says what to try."""


class OvertimeError(LimitError):
    """The clock stopped the work. Unlike other refusals, this one may not recur."""


class ConvergenceError(RuntimeError):
    """A solver ran, but did not reach an answer that it can stand behind."""


class RangeWarning(UserWarning):
    """A number comes from a theory at the edge of its range."""


class DroppedWarning(UserWarning):
    """Data was left out, or looks wrong."""


def number(name: str, value: object, low: float, high: float = math.inf) -> float:
    """Return `value` as a float, if it is a real number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be a number {span}, not {value!r}.")
    return float(value) + 0.0  # adding zero turns -0.0 into 0.0


def suggest(word: object, known: Iterable[str]) -> str:
    """The mend for a word that is not among the known ones."""
    choices = list(known)
    folded = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).lower(), folded, n=1)
    return f"Did you mean '{folded[close[0]]}'?" if close else f"Use one of: {some(choices, 20)}."


def choice(name: str, value: object, known: Iterable[str]) -> str:
    """Return `value`, if it is one of the known words."""
    choices = list(known)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {value!r}. {suggest(value, choices)}")
    return value


def some(words: Sequence[str], most: int = 6) -> str:
    """A list for a message, cut short if it is long."""
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
