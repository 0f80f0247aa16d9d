"""The answers in plain words, as Markdown. Users' text stands only in code spans."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from metapop.config.study import PAPER_LABEL
from metapop.errors import some
from metapop.model.species import PAPER
from metapop.report import risks
from metapop.report.words import chance, count, exponential, fit_in_words, span
from metapop.sweep import tables

FEW = 10  # individuals in a patch, below which the large-K theories are in doubt
MAX_LANDSCAPES, MAX_K = 100, 30
NAMES = (
    "landscapes",
    "extinction",
    "optimum",
    "limits",
    "scaling",
    "sensitivity",
    "risk",
    "viability",
)

PREAMBLE = """# Summary

T is the mean time until the whole population is extinct, in generations (inverse birth rates)
unless a unit is named. Patch i holds about κ_i·K individuals, and each moves along a link of weight
M at the rate μ·M. The method behind each number stands in brackets, and ± is a standard error.
"""


def literal(text: str) -> str:
    """A code span that shows `text` as typed."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    pad = " " * ("`" in text)
    return f"{fence}{pad}{text}{pad}{fence}"


def sections() -> dict[str, str]:
    """The text about each sweep, by its name."""
    read = {name: tables.read(name) for name in NAMES}
    rows = {
        name: table.groupby(["sweep", "landscape", "species"]).indices
        for name, table in read.items()
    }
    found = {}
    for sweep, sites in read["landscapes"].groupby("sweep", sort=False):
        blocks = [f"## Sweep {literal(sweep)}"]
        for site in sites.head(MAX_LANDSCAPES).itertuples():
            key = sweep, site.landscape, site.species
            blocks += _landscape(site, {n: read[n].iloc[rows[n].get(key, [])] for n in NAMES})
        if len(sites) > MAX_LANDSCAPES:
            blocks.append(f"{len(sites) - MAX_LANDSCAPES} more landscapes are in the tables.")
        found[sweep] = "\n\n".join(blocks) + "\n"
    return found


def _landscape(site: Any, own: dict[str, pd.DataFrame]) -> Iterator[str]:
    who = f": {literal(site.species)}" * (site.species != PAPER_LABEL)
    yield f"### {literal(site.landscape)}, {count(site.n_patches, 'patch')}{who}"
    capacities = sorted({*own["extinction"].K, *own["optimum"].K})
    lines = []
    for K in capacities[:MAX_K]:
        at_K = (own[name][own[name].K == K] for name in ("optimum", "extinction", "limits"))
        lines.append(f"- **K = {K:g}.** {' '.join(_answer(site, K, *at_K))}")
    if len(capacities) > MAX_K:
        lines.append(f"- {len(capacities) - MAX_K} more values of K are in the tables.")
    yield "\n".join(lines)
    for K in capacities[:MAX_K]:
        yield from risks.describe(site, *(own[n][own[n].K == K] for n in ("risk", "viability")))
    for fit in own["scaling"].query("status == 'ok'").itertuples():
        yield f"Scaling ({fit.method}): {fit_in_words(fit)}"
    yield from _what_matters(site, own["sensitivity"].query("status == 'ok'"), capacities[-1])
    if isinstance(site.account, np.ndarray) and len(site.account):
        yield "What was read:\n\n" + "\n".join(f"- {literal(line)}" for line in site.account)
    if assumed := _assumed(site):
        yield assumed
    if warnings := list(_warnings(site, capacities, own)):
        yield "Warnings:\n\n" + "\n".join(f"- {warning}" for warning in warnings)


def _time(row: Any) -> str:
    if row.method == "wkb":
        return f"ln T ≈ {row.ln_T:.4g} (wkb, without the prefactor)"
    if row.method == "patchwise":
        return f"ln T ≈ {row.ln_T:.4g} (patchwise, an estimate)"
    unit = f" {row.time_unit}s" * (row.time_unit != "generation")
    error = f" ± {row.ln_T_error:.0%}" * (row.ln_T_error >= 0.005)
    return f"T = {exponential(row.ln_T)}{unit}{error} ({row.method})"


def _best_rate(best: Any) -> Iterator[str]:
    if best.horizon > 0:
        risk = f"{chance(best.risk, best.risk_error)} within {span(best.horizon, best.time_unit)}"
        T = f" and {_time(best)}" if math.isfinite(best.ln_T) else f" ({best.method})"
        outcome = f"the risk is {risk}{T}"
    else:
        outcome = _time(best)
    if best.kind == "interior":
        yield f"The best migration rate is μ = {best.mu_star:.3g}, where {outcome}."
    elif best.method in ("ssa", "guided", "patchwise"):
        end = "very fast" if best.mu_star else "no"
        yield f"No rate does measurably better than {end} migration, where {outcome}."
    elif best.kind == "zero":
        yield f"Migration only hurts: the best rate is 0, where {outcome}."
    else:
        limit = "until" if best.horizon > 0 else "up to"
        yield f"Migration only helps: the faster the better, {limit} {outcome}."
    if best.mu_low < best.mu_high:
        top = f"to {best.mu_high:.2g}" if best.mu_high < math.inf else "up"
        yield f"Any rate from {best.mu_low:.2g} {top} does about as well."


def _assumed(site: Any) -> str:
    """The parameters that are not the paper's, with the defaults that were filled in."""

    def shown(value: Any) -> str:
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key}: {shown(v)}" for key, v in value.items()) + "}"
        if isinstance(value, list):
            return f"[{some([shown(v) for v in value], 8)}]"
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    given = json.loads(site.parameters) if isinstance(site.parameters, str) else {}
    usual = json.loads(json.dumps(asdict(PAPER))) | {"start": "established", "threshold": 0}
    parts = [literal(f"{key}: {shown(v)}") for key, v in given.items() if v != usual[key]]
    return f"The model has {', '.join(parts)}. It knows no ages, sexes or genetics." * bool(parts)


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
        yield from _best_rate(best)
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
        if (
            best is not None
            and math.isfinite(best.ln_T)
            and not {"wkb", "patchwise"} & {best.method, end.method}
        ):
            gap = best.ln_T - end.ln_T
            if abs(gap) > max(0.01, 2 * np.nansum([best.ln_T_error, end.ln_T_error])):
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


def _what_matters(site: Any, sensitivity: pd.DataFrame, K: float) -> Iterator[str]:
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
    start, end = ("from", "to") if site.directed else ("between", "and")
    for link, sign, verb in zip(links, (1, -1), ("helps", "hurts"), strict=False):
        if sign * link.derivative > 1e-9:
            text += (
                f" A {'stronger' if link.value else 'new'} link {verb} most {start} "
                f"{literal(link.patch)} {end} {literal(link.other)} "
                f"(∂S/∂M = {link.derivative:.2g})."
            )
        else:
            text += f" No stronger link {verb}."
    yield f"{text} This holds for μK ≫ 1; here μK is {mu * K:.2g} at K = {K:g}."


def _warnings(site: Any, capacities: list[float], own: dict[str, pd.DataFrame]) -> Iterator[str]:
    yield from map(literal, site.notes)
    curve = own["extinction"]
    asked = {*curve.method, *own["optimum"].method}
    small = [K for K in capacities if K * site.kappa.min() < FEW]
    exact = not ({"wkb", "crossover"} & asked or len(own["sensitivity"]))
    if small and not (exact and site.species != PAPER_LABEL):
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
    for name in ("optimum", "extinction", "viability", "limits", "sensitivity"):
        noted = own[name][own[name].message != ""]
        for keys, rows in noted.groupby(["status", *["method"] * (name == "extinction")]):
            first = rows.iloc[0]
            at = ", ".join(
                f"{a} = {first[c]:g}" for c, a in (("K", "K"), ("mu", "μ")) if c in first
            )
            what = keys[-1] if name == "extinction" else name.replace("viability", "risk")
            state = "flagged" if keys[0] == "ok" else keys[0]
            yield f"{what}: {count(len(rows), 'point')} {state}. At {at}: {first.message}"
