"""The paper's run, what the workflow adds to bare solves, and what a very large plan takes."""

import os
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.measure import PAIR, heading, row, timed
from metapop import Landscape, extinction_time
from metapop.sweep import FILES, SNAKEFILE

CORES = 2
CONFIG = """sweeps:
  - name: many
    kappa: {{from: 0.1, to: 1, points: {landscapes}}}
    K: {{from: 11, to: 30, points: 20}}
    mu: {{from: 1e-3, to: 10, points: 100, scale: log}}
    methods: [master]
"""


def snakemake(folder: str, *arguments: str, config: str | Path = "many.yaml") -> float:
    """Runs it, and returns the peak gigabytes of its largest process."""
    command = [sys.executable, "-m", "snakemake", "-s", SNAKEFILE, "-c", str(CORES), *arguments]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen([*command, "--configfile", config], cwd=folder, **quiet)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return usage.ru_maxrss / 1e6


def bare() -> list[float]:
    grid = product(
        map(Landscape, np.linspace(0.1, 1, 5)), range(11, 31), np.geomspace(1e-3, 10, 100)
    )
    return [extinction_time(*point, method="master").ln_T for point in grid]


def paper() -> None:
    heading(f"The paper on {CORES} cores", "kernels", "s", "its solver jobs / cores, s", "ratio")
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        for kernels in ("to compile", "compiled"):
            with tempfile.TemporaryDirectory() as folder:
                seconds = timed(snakemake, folder, config=FILES / "config/config.yaml")[1]
                logs = Path(folder).glob("results/logs/*/*.tsv")
                solving = sum(pd.read_table(log).s[0] for log in logs) / CORES
                rows = pd.read_parquet(Path(folder, "results/tables/extinction.parquet"))
            runs = rows.query("method in ('ssa', 'splitting')")
            exact = [extinction_time(PAIR, run.K, run.mu).ln_T for run in runs.itertuples()]
            assert (abs(runs.ln_T - exact) < 4 * runs.ln_T_error).all()
            row(kernels, seconds, solving, seconds / solving)


def main() -> None:
    paper()
    with tempfile.TemporaryDirectory() as folder:
        heading("Planning, as a dry run", "points", "s", "GB")
        for landscapes in (50, 5):
            Path(folder, "many.yaml").write_text(CONFIG.format(landscapes=landscapes))
            memory, seconds = timed(snakemake, folder, "--dry-run")
            row(2000 * landscapes, seconds, memory)
        extinction_time(Landscape(1), 5, 1)
        expected, alone = timed(bare)
        seconds = timed(snakemake, folder)[1]
        found = pd.read_parquet(Path(folder, "results/tables/extinction.parquet")).ln_T
        assert abs(found - expected).max() < 1e-8
        heading(f"10,000 points on {CORES} cores", "workflow, s", "bare solves / cores, s", "ratio")
        row(seconds, alone / CORES, seconds * CORES / alone)
