"""Numbers and names as they are written for people."""

import math
import re
from typing import Any


def one_line(text: str) -> str:
    """With a space for line breaks and control characters, which would end any quoting."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text)


def count(n: int, noun: str) -> str:
    plural = "es" if noun.endswith("ch") else "s"
    return f"{n:,} {noun}{plural * (n != 1)}"


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def listing(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def amount(cost: float) -> str:
    return f"{cost:,.12g}" if cost < math.inf else "any size"


def exponential(ln_value: float) -> str:
    """e^ln_value to two or three figures, however large it is."""
    if abs(ln_value) < math.log(999):
        return f"{math.exp(ln_value):.3g}"
    power = math.floor(ln_value / math.log(10) + 0.0022)  # 9.95 rounds up to the next power
    return f"{math.exp(ln_value - power * math.log(10)):.1f}e{power}"


def with_error(value: float, error: float) -> str:
    if not (math.isfinite(error) and error > 0):
        return f"{value:.4g}"
    decimals = min(max(0, 1 - math.floor(math.log10(error))), 6)
    return f"{value:.{decimals}f} ± {max(error, 1e-6):.{decimals}f}"


def fit_in_words(fit: Any) -> str:
    """A row of the scaling table."""
    return (
        f"for K = {fit.K_min:g} to {fit.K_max:g}, the best μ goes as K to the power "
        f"{with_error(fit.exponent, fit.exponent_error)}, and its product with K extrapolates to "
        f"{with_error(fit.limit, fit.limit_error)}. {fit.message}"
    ).strip()


def span(time: float, unit: str) -> str:
    """A length of time, such as "20 years"."""
    shown = f"{time:g}" if time == round(time) < 1e6 else exponential(math.log(time))
    return f"{shown} {unit}{'s' * (shown != '1')}"


def chance(p: float, error: float = 0.0) -> str:
    """In percent, or as a plain number if it is tiny. A negligible error is left out."""
    p, error = float(p), float(error)
    if 0 < p < 1e-4:
        return exponential(math.log(p)) + f" ± {exponential(math.log(max(error, p / 1e3)))}" * (
            error > p / 200
        )
    if error > p / 1e3:
        decimals = max(0, -math.floor(math.log10(50 * error)))
        return f"{100 * p:.{decimals}f} ± {100 * error:.{decimals}f}%"
    return "over 99.9%" if p > 0.999 else f"{100 * p:.3g}%"


def risk_in_words(p: float, error: float, upper_bound: bool) -> str:
    if not upper_bound:
        return chance(p, error)
    step = 10.0 ** (math.floor(math.log10(p)) - 1)
    bound = math.ceil(p / step - 1e-9) * step
    return "up to 100%" if bound > 0.999 else f"under {chance(bound)}"
