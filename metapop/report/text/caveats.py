"""What was read and assumed, and what was skipped or is in doubt."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from metapop.config.study import PAPER_LABEL
from metapop.errors import some
from metapop.model.life_cycle import LifeCycle
from metapop.model.species import PAPER
from metapop.report import stored
from metapop.report.text.markup import literal
from metapop.report.text.words import count

FEW = 10  # individuals in a patch, below which the large-K theories are in doubt


def account(site: Any) -> list[str]:
    return list(map(literal, site.account)) if isinstance(site.account, np.ndarray) else []


def parameters(site: Any) -> list[str]:
    """Those that are not the paper's, with the defaults that were filled in."""

    def shown(value: Any) -> str:
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key}: {shown(v)}" for key, v in value.items()) + "}"
        if isinstance(value, list):
            return f"[{some([shown(v) for v in value], 8)}]"
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    given = json.loads(site.parameters) if isinstance(site.parameters, str) else {}
    usual = json.loads(json.dumps(asdict(PAPER)))
    if cycle := stored.life_cycle(site):
        plain = LifeCycle(cycle.stages, *np.zeros((2, *np.shape(cycle.mean_year[0]))))
        usual = json.loads(json.dumps(asdict(plain))) | {"crowding": None}
        given = {key: v for key, v in given.items() if key not in ("habitat", "schedule")}
    given.pop("uncertain", None)
    usual |= {"start": "established", "threshold": 0}
    return [literal(f"{key}: {shown(v)}") for key, v in given.items() if v != usual[key]]


def assumed(site: Any) -> str:
    unsure, parts = [literal(number.name) for number in stored.uncertain(site)], parameters(site)
    medians = f" For {some(unsure, 30)}, that is the median." * bool(unsure)
    unknown = "sexes" if stored.life_cycle(site) else "ages, sexes"
    return f"The model has {', '.join(parts)}.{medians} It knows no {unknown} or genetics." * bool(
        parts
    )


def warnings(site: Any, capacities: list[float], own: dict[str, pd.DataFrame]) -> Iterator[str]:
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
    for name in (
        "optimum",
        "extinction",
        "viability",
        "checks",
        "limits",
        "importance",
        "scenarios",
        "plans",
        "sensitivity",
    ):
        noted = own[name][own[name].message != ""]
        noted = noted.drop_duplicates(
            [key for key in ("K", "mu", "requested", "scenario") if key in noted]
        )
        for keys, rows in noted.groupby(["status", *["method"] * (name == "extinction")]):
            first = rows.iloc[0]
            at = ", ".join(
                f"{a} = {first[c]:g}" for c, a in (("K", "K"), ("mu", "μ")) if c in first
            )
            what = (
                keys[-1]
                if name == "extinction"
                else name.replace("viability", "risk").replace("checks", "fit")
            )
            state = "flagged" if keys[0] == "ok" else keys[0]
            yield f"{what}: {count(len(rows), 'point')} {state}. At {at}: {literal(first.message)}"
