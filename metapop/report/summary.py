"""The answers in plain words, as Markdown. Users' text stands only in code spans."""

import math
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from metapop.report.words import count, exponential, fit_in_words
from metapop.sweep import tables

FEW = 10  # individuals in a patch, below which the large-K theories are in doubt
MAX_LANDSCAPES, MAX_K = 100, 30
NAMES = ("landscapes", "extinction", "optimum", "limits", "scaling", "sensitivity")

PREAMBLE = """# Summary

T is the mean time until the whole population is extinct, in generations (inverse birth rates).
Patch i holds about κ_i·K individuals, and each moves along a link of weight M at the rate μ·M per
generation. The method behind each number stands in brackets.
"""


def literal(text: str) -> str:
    """A code span that shows `text` as typed."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    pad = " " * ("`" in text)
    return f"{fence}{pad}{text}{pad}{fence}"


def sections() -> dict[str, str]:
    """The text about each sweep, by its name."""
    read = {name: tables.read(name) for name in NAMES}
    rows = {name: table.groupby(["sweep", "landscape"]).indices for name, table in read.items()}
    found = {}
    for sweep, sites in read["landscapes"].groupby("sweep", sort=False):
        blocks = [f"## Sweep {literal(sweep)}"]
        for site in sites.head(MAX_LANDSCAPES).itertuples():
            key = sweep, site.landscape
            blocks += _landscape(site, {n: read[n].iloc[rows[n].get(key, [])] for n in NAMES})
        if len(sites) > MAX_LANDSCAPES:
            blocks.append(f"{len(sites) - MAX_LANDSCAPES} more landscapes are in the tables.")
        found[sweep] = "\n\n".join(blocks) + "\n"
    return found


def _landscape(site: Any, own: dict[str, pd.DataFrame]) -> Iterator[str]:
    yield f"### {literal(site.landscape)}, {count(site.n_patches, 'patch')}"
    capacities = sorted({*own["extinction"].K, *own["optimum"].K})
    lines = []
    for K in capacities[:MAX_K]:
        at_K = (own[name][own[name].K == K] for name in ("optimum", "extinction", "limits"))
        lines.append(f"- **K = {K:g}.** {' '.join(_answer(site, K, *at_K))}")
    if len(capacities) > MAX_K:
        lines.append(f"- {len(capacities) - MAX_K} more values of K are in the tables.")
    yield "\n".join(lines)
    for fit in own["scaling"].query("status == 'ok'").itertuples():
        yield f"Scaling ({fit.method}): {fit_in_words(fit)}"
    yield from _what_matters(own["sensitivity"].query("status == 'ok'"), capacities[-1])
    if warnings := list(_warnings(site, capacities, own)):
        yield "Warnings:\n\n" + "\n".join(f"- {warning}" for warning in warnings)


def _time(row: Any) -> str:
    if row.method == "wkb":
        return f"ln T ≈ {row.ln_T:.4g} (wkb, without the prefactor)"
    error = getattr(row, "ln_T_error", 0)
    return f"T = {exponential(row.ln_T)}{f' ± {error:.0%}' * (error >= 0.005)} ({row.method})"


def _answer(
    site: Any, K: float, optima: pd.DataFrame, curve: pd.DataFrame, limits: pd.DataFrame
) -> Iterator[str]:
    found = optima.query("status == 'ok'").sort_values("method", key=lambda m: m == "crossover")
    curve = curve.query("status == 'ok'")
    full = curve[curve.method != "wkb"]
    best = None
    if site.n_patches == 1:
        yield "With one patch, migration has no effect."
    elif len(found):
        best = next(found.itertuples())
        yield {
            "interior": f"The best migration rate is μ = {best.mu_star:.3g}, where {_time(best)}.",
            "zero": f"Migration only hurts: the best rate is 0, where {_time(best)}.",
            "infinite": f"Migration only helps: the faster the better, up to {_time(best)}.",
        }[best.kind]
    else:
        if len(curve):
            pool = full if len(full) else curve
            best = next(pool.nlargest(1, "ln_T").itertuples())
            yield (
                f"Of the {count(pool.mu.nunique(), 'rate')} solved, "
                f"μ = {best.mu:.3g} lasts longest, with {_time(best)}."
            )
        yield _without_optimum(site, K, asked=len(optima) > 0)
    for end in limits.query("status == 'ok'").itertuples():
        sentence = f"With {'very fast' if end.mu else 'no'} migration, {_time(end)}"
        if best is not None and "wkb" not in (best.method, end.method):
            gap = best.ln_T - end.ln_T
            if abs(gap) > 0.01:
                sentence += f": {exponential(abs(gap))} times {'shorter' if gap > 0 else 'longer'}"
        yield sentence + "."


def _without_optimum(site: Any, K: float, asked: bool) -> str:
    if not asked:
        return "Set `optimum: true` to search for the best rate."
    text = "No method could find the best rate."
    if math.isfinite(site.theory_limit):
        text += (
            f" The crossover theory would put it at μ = {site.theory_limit / K:.2g}, "
            "but is out of its range here, so that is only a rough guide."
        )
    return text


def _what_matters(sensitivity: pd.DataFrame, K: float) -> Iterator[str]:
    if not len(sensitivity):
        return
    mu = tables.shown_mu(sensitivity.mu, K)
    ranked = sensitivity[sensitivity.mu == mu].sort_values("derivative", ascending=False)
    patch = next(ranked[ranked.kind == "patch"].itertuples())
    text = (
        f"At μ = {mu:.3g} (wkb), extra capacity does most good in patch {literal(patch.patch)}: "
        f"each further individual there raises ln T by {patch.derivative:.2g}."
    )
    links = (
        list(ranked[ranked.kind == "link"].iloc[[0, -1]].itertuples()) if len(ranked) > 1 else []
    )
    for link, sign, verb in zip(links, (1, -1), ("helps", "hurts"), strict=False):
        if sign * link.derivative > 1e-9:
            text += (
                f" A {'stronger' if link.value else 'new'} link {verb} most between "
                f"{literal(link.patch)} and {literal(link.other)} (∂S/∂M = {link.derivative:.2g})."
            )
        else:
            text += f" No stronger link {verb}."
    yield f"{text} This holds for μK ≫ 1; here μK is {mu * K:.2g} at K = {K:g}."


def _warnings(site: Any, capacities: list[float], own: dict[str, pd.DataFrame]) -> Iterator[str]:
    yield from map(literal, site.notes)
    curve = own["extinction"]
    asked = {*curve.method, *own["optimum"].method}
    small = [K for K in capacities if K * site.kappa.min() < FEW]
    if small:
        exact = asked <= {"master", "qsd", "ssa", "splitting"} and not len(own["sensitivity"])
        few = int((small[-1] * site.kappa < FEW).sum())
        yield (
            f"At K = {small[-1]:g}{' and below' * (len(small) > 1)}, {count(few, 'patch')} "
            f"{'holds' if few == 1 else 'hold'} fewer than {FEW} individuals, the smallest about "
            f"{small[-1] * site.kappa.min():.2g}. "
            "So few put the large-K theories (wkb, crossover and the sensitivities) out "
            f"of range{', but the numbers here do not rest on them' * exact}."
        )
    wkb = curve.query("method == 'wkb' and status == 'ok' and mu > 0 and mu * K < 1")
    if len(wkb) and site.n_patches > 1:
        yield (
            f"wkb needs μK ≫ 1, and μK is below 1 at {count(len(wkb), 'point')}. It always "
            "favours slower migration, so it cannot locate the best rate."
        )
    for name in ("optimum", "extinction", "limits", "sensitivity"):
        noted = own[name][own[name].message != ""]
        for keys, rows in noted.groupby(["status", *["method"] * (name == "extinction")]):
            first = rows.iloc[0]
            at = ", ".join(
                f"{a} = {first[c]:g}" for c, a in (("K", "K"), ("mu", "μ")) if c in first
            )
            what = keys[-1] if name == "extinction" else name
            state = "flagged" if keys[0] == "ok" else keys[0]
            yield f"{what}: {count(len(rows), 'point')} {state}. At {at}: {first.message}"
