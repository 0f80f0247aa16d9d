"""A case in three or four sentences: the risk today, the best plan, and the best rate."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from metapop.questions.risk import iucn
from metapop.report import stored, ties
from metapop.report.text import answers, plans, risks, uncertainty
from metapop.report.text.words import chance, fit_in_words, span


def in_short(site: Any, own: dict[str, pd.DataFrame]) -> str:
    """At the largest K. Without a risk, it speaks of T."""
    if not has_risk(own):
        fitted = own["scaling"].status.eq("ok").any()  # then no single K is the answer
        at_largest = () if fitted else answers.headline(site, own)
        return " ".join([*_scaling(own), *at_largest, *_ranked_at(site, own)])
    K, several = own["today"].K.max(), own["today"].K.nunique() > 1
    at_K = {name: rows[rows.K == K] for name, rows in own.items() if "K" in rows}
    now = next(stored.at_horizon(at_K["today"]).itertuples())
    said = [*[f"**K = {K:g}.**"] * several, _today(now)]
    said += [plans.in_short(at_K["plans"])] if len(at_K["plans"]) else []
    said += _best_rate(site, now, at_K)
    if any(at_K[name].message.any() for name in ("checks", "plans", "optimum")):
        said.append("Read the warnings under “Skipped and doubtful”.")
    return " ".join(said)


def has_risk(own: dict[str, pd.DataFrame]) -> bool:
    return len(own["today"]) > 0


def _today(now: Any) -> str:
    rate = f"μ = {now.mu:.3g}"
    where = f"Today, at the migration rate {rate}"
    if now.mu_source == "middle":
        where = f"With no `mu_today`, this report judges at the middle rate listed, {rate}. There"
    elif now.mu_source != "given":
        where += f" ({now.mu_source}: {now.mu_low:.2g} to {now.mu_high:.2g})"
    if now.status != "ok":
        return f"{where}, no method could find the risk: see what was skipped."
    risk, _, ends = uncertainty.ranged(now).partition(" (")
    ends = f" ({ends[:-1]} in nine of ten draws of the uncertain numbers)" * bool(ends)
    line = ""
    if now.iucn in iucn.NAMES:
        line = f"; the model meets the IUCN's criterion E for {iucn.NAMES[now.iucn]}"
    elif now.iucn == "none":
        line = "; the model meets no line of the IUCN's criterion E"
    time = span(now.t, now.time_unit)
    return f"{where}, the risk of extinction within {time} is **{risk}**{ends}{line}."


def _best_rate(site: Any, now: Any, at_K: dict[str, pd.DataFrame]) -> Iterator[str]:
    if site.n_patches == 1:
        return
    if not len(optima := answers.best(at_K["optimum"], ["K"])):
        if at_K["viability"].query("status == 'ok'").mu.nunique() > 1:
            yield risks.safest(site, at_K["risk"], at_K["viability"])
        return
    best = next(optima.itertuples())
    if now.mu_source == "middle" or now.status != "ok" or best.horizon != now.t:
        yield from answers.best_rate(best)
        return
    rate = {"zero": "0", "infinite": "the fastest"}.get(best.kind, f"μ = {best.mu_star:.3g}")
    top = f", and any {answers.flat_top(best)} does about as well" * (best.mu_low < best.mu_high)
    risk = chance(best.risk, best.risk_error)
    way = "more" if best.mu_star > now.mu else "less"
    gain = f"{way} exchange alone would lower the risk to {risk}"
    if among := best.mu_low <= now.mu <= best.mu_high:
        gain = f"today's is among them, and the very best would lower the risk to {risk}"
    # Both risks have the error of the same draws, which does not blur their difference.
    shared = now.low < now.high and not among
    noise = 0 if shared else ties.ERRORS * math.hypot(now.error, best.risk_error)
    if now.upper_bound or now.probability - best.risk < noise:
        gain = "more or less exchange would gain nothing measurable"
    yield f"The best migration rate is {rate}{top}: {gain}."


def _scaling(own: dict[str, pd.DataFrame]) -> Iterator[str]:
    optima = answers.best(own["optimum"], ["K"]).query("kind == 'interior'")
    if len(optima) > 1:
        first, last = optima.iloc[0], optima.iloc[-1]
        yield (
            f"The best rate goes from μ\\* = {first.mu_star:.3g} at K = {first.K:g} to "
            f"{last.mu_star:.3g} at K = {last.K:g}."
        )
    for fit in own["scaling"].query("status == 'ok'").itertuples():
        yield f"By {fit.method}, {fit_in_words(fit)}"


def _ranked_at(site: Any, own: dict[str, pd.DataFrame]) -> Iterator[str]:
    if not site.mu_today >= 0 and own["importance"].mu.nunique() == 1:
        yield f"With no `mu_today`, patches are ranked at μ = {own['importance'].mu.iloc[0]:.3g}."
