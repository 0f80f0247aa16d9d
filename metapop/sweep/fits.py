"""A fit in the workflow: what its jobs store, and the rows of its tables."""

import base64
import json
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from metapop.model.draws import Posterior
from metapop.questions.fit import question
from metapop.questions.fit.problem import Problem
from metapop.sweep import Record

QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}


def simulate(problem: Problem, part: int, seed: int) -> Record:
    found = problem.simulated(part, seed)
    return {
        "shape": found.shape,
        "statistics": base64.b64encode(found.astype("<f2").tobytes()).decode(),
    }


def fit(problem: Problem, simulated: list[Record], seed: int) -> Record:
    parts = [
        np.frombuffer(base64.b64decode(part["statistics"]), "<f2").reshape(part["shape"])
        for part in simulated
    ]
    found, counted = question.fitted(problem, parts, seed), problem.statistics.years
    totals, observed = (
        np.nansum(each, axis=-1)[..., counted] for each in (found.replicates, problem.observed)
    )
    fan = {name: np.quantile(totals, q, axis=0).tolist() for name, q in QUANTILES.items()}
    typical = question.forecast(problem.process, found.posterior).species
    return {
        "message": " ".join(found.doubts),
        "typical": {key: v for key, v in asdict(typical).items() if key != "uncertain"},
        "names": found.posterior.names,
        "values": found.posterior.values.tolist(),
        "starts": found.posterior.starts.tolist(),
        "checks": {name: check._asdict() for name, check in found.checks.items()},
        "fan": {"year": problem.census.years[counted].tolist(), "observed": observed.tolist()}
        | fan,
    }


def posterior(record: Record) -> Posterior:
    return Posterior(tuple(record["names"]), np.array(record["values"]), np.array(record["starts"]))


def refitted(site: Record, record: Record) -> Record:
    """With the medians of the fit in place of the priors'."""
    parameters = json.loads(site["parameters"]) | (record.get("typical") or {})
    return site | {"parameters": json.dumps(parameters)}


def rows(row: Record, common: Record) -> Iterator[tuple[str, Record]]:
    """Without a result, it has one row among the checks."""
    if row["status"] != "ok":
        yield "checks", common
        return
    for statistic, check in row["checks"].items():
        yield "checks", common | check | {"statistic": statistic}
    for draw, values in enumerate(row["values"]):
        for name, value in zip(row["names"], values, strict=True):
            yield "draws", common | {"draw": draw, "name": name, "value": value}
    for values in zip(*row["fan"].values(), strict=True):
        yield "census", common | dict(zip(row["fan"], values, strict=True))
