import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from metapop import Landscape

ROOT = Path(__file__).parents[1]
PAIR = Landscape(0.25)


def reference(name):
    """Parametrises a test over values from solvers that share no code with this project."""
    rows = json.loads((ROOT / "tests/reference" / f"{name}.json").read_text())["rows"]
    ids = ["-".join(str(r.get(k, ""))[:22] for k in ("kappa", "network", "K", "mu")) for r in rows]
    cases = [(Landscape(row["kappa"], row["network"]), row) for row in rows]
    return pytest.mark.parametrize(("land", "row"), cases, ids=ids)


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
