import functools
import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from metapop import Landscape, Species
from metapop.report.figures import catalogue
from metapop.report.text import summary

ROOT = Path(__file__).parents[1]
PAIR = Landscape(0.25)


def reference(name, where=lambda row: True):
    """Parametrises a test over values from solvers that share no code with this project."""
    rows = json.loads((ROOT / "tests/reference" / f"{name}.json").read_text())["rows"]
    rows = list(filter(where, rows))
    ids = ["-".join(str(r.get(k, ""))[:22] for k in ("kappa", "network", "K", "mu")) for r in rows]
    cases = [(Landscape(r["kappa"], r["network"], directed=one_way(r)), r) for r in rows]
    return pytest.mark.parametrize(("land", "row"), cases, ids=ids)


def one_way(row):
    return "species" in row and not isinstance(row["network"], str)


def who(row):
    """The species, start and threshold of a reference row, as keywords."""
    given = {key: row[key] for key in ("start", "threshold") if key in row}
    return given | {"species": Species(**row["species"])}


def species_generator(land, K, mu, top, start, threshold=0, **s):
    """The master equation of docs/species.md on a box: its living part, start and states."""
    N = land.n_patches
    b, d = np.broadcast_to(s.get("birth", 1), N), np.broadcast_to(s.get("death", 0), N)
    crowding, loss, unit = (
        s.get("crowding", "pairs"),
        s.get("transit_loss", 0),
        np.eye(N, dtype=int),
    )
    spells = [
        (spell, patches)
        for spell in s.get("bad_years", [])
        for patches in ([range(N)] if spell["scope"] == "all" else [[i] for i in range(N)])
    ]
    numbers = [n for n in itertools.product(range(top + 1), repeat=N) if sum(n) > threshold]
    states = list(itertools.product(numbers, itertools.product((0, 1), repeat=len(spells))))
    index, Q = {state: k for k, state in enumerate(states)}, np.zeros((len(states),) * 2)
    p = np.zeros(len(states))
    for k, (n, sky) in enumerate(states):
        jumps = []
        for i, C in enumerate(land.kappa * K):
            bad = [
                spell for on, (spell, where) in zip(sky, spells, strict=True) if on and i in where
            ]
            r, x = max(b[i] - d[i], 0) / C, n[i]
            born = (
                max(b[i] - r * x * (crowding == "births"), 0) * x * x / (x + s.get("allee", 0) or 1)
            )
            born *= np.prod([spell["birth"] for spell in bad]) * (crowding != "ceiling" or x < C)
            died = d[i] * x * np.prod([spell["death"] for spell in bad])
            died += r * x * (x - 1) * (crowding == "deaths") + mu * loss * x * land.M[i].sum()
            jumps += [(n + unit[i], born), (n - unit[i], died)]
            jumps += [(n - 2 * unit[i], r * x * (x - 1) / 2 * (crowding == "pairs"))]
            jumps += [(n + unit[j] - unit[i], mu * (1 - loss) * x * land.M[i, j]) for j in range(N)]
        for c in s.get("catastrophes", []):
            for hit in [range(N)] if c["scope"] == "all" else [[i] for i in range(N)]:
                pmf = [
                    stats.binom.pmf(range(x + 1), x, c["survival"] if i in hit else 1)
                    for i, x in enumerate(n)
                ]
                left = functools.reduce(np.multiply.outer, pmf)
                jumps += [(to, c["rate"] * left[tuple(to)]) for to in np.argwhere(left)]
        moves = [((tuple(to), sky), rate) for to, rate in jumps if max(to) <= top]
        p[k] = n == tuple(start)
        for j, (spell, _) in enumerate(spells):
            odds = spell["share"] / (1 - spell["share"])
            moves.append(
                (
                    (n, (*sky[:j], 1 - sky[j], *sky[j + 1 :])),
                    (1 if sky[j] else odds) / spell["length"],
                )
            )
            p[k] *= spell["share"] if sky[j] else 1 - spell["share"]
        for to, rate in moves:
            Q[k, k] -= rate
            if to in index:
                Q[k, index[to]] += rate
    return Q, p, np.array([n for n, _ in states])


def dense_generator(land, K, mu, top):
    """The master equation, written out from the paper, on a box. State 0 is extinction."""
    states = list(itertools.product(range(top + 1), repeat=land.n_patches))
    index = {state: k for k, state in enumerate(states)}
    Q, unit = np.zeros((len(states),) * 2), np.eye(land.n_patches, dtype=int)
    for state in states:
        for i, n in enumerate(state):
            jumps = [(unit[i], n), (-2 * unit[i], n * (n - 1) / (2 * land.kappa[i] * K))]
            jumps += [(unit[j] - unit[i], mu * weight * n) for j, weight in enumerate(land.M[i])]
            for jump, rate in jumps:
                if rate and (to := tuple(state + jump)) in index:
                    Q[index[state], index[to]] += rate
    return Q - np.diag(Q.sum(axis=1)), index


def write_config(folder, *sweeps, **settings):
    path = folder / "mine.yaml"
    text = yaml.safe_dump({"sweeps": list(sweeps), **settings}, allow_unicode=True)
    path.write_text(text, encoding="utf-8")
    return path


def command(folder, *arguments, cores=1, root=ROOT):
    return [
        *(sys.executable, "-m", "snakemake", *arguments, "--cores", str(cores)),
        *("--snakefile", root / "Snakefile", "--configfile", folder / "mine.yaml"),
    ]


def snakemake(folder, *arguments, succeeds=True, env=None, **options):
    done = subprocess.run(
        command(folder, *arguments, **options), cwd=folder, capture_output=True, text=True, env=env
    )
    output = done.stdout + done.stderr
    assert (done.returncode == 0) == succeeds, output
    return output


def table(folder, name="extinction"):
    return pd.read_parquet(folder / "results/tables" / f"{name}.parquet")


def summary_text(plan=None):
    """With the figures of a `plan`, if one is given."""
    study = summary.Study(catalogue(plan.sweeps) if plan else {})
    return summary.markdown(summary.blocks(summary.parts(study)))
