"""From a figure's name to its files."""

import multiprocessing
import sys
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from metapop.report.figures import FigureSpec
from metapop.report.plots import (
    distribution,
    fit,
    labels,
    life_cycle,
    maps,
    paper,
    plan,
    risk,
    style,
    sweeps,
)
from metapop.sweep import store, tables


def save_all(figures: dict[str, FigureSpec], workers: int) -> None:
    """As PDF and PNG. Forked workers need not import the libraries again."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
    with ProcessPoolExecutor(workers, context) as pool:
        list(pool.map(_save_named, figures, figures.values(), repeat(store.folders())))


def _save_named(name: str, spec: FigureSpec, folders: store.Folders) -> None:
    with store.using(folders):
        save(spec, [f"{folders.results}/figures/{name}.{end}" for end in ("pdf", "png")])


def save(spec: FigureSpec, paths: Iterable[str]) -> None:
    with mpl.rc_context(style.RC | {"font.family": labels.fonts()}):
        labels.tidy(figure := draw(spec))
        for path in map(Path, paths):
            with store.output(path) as draft:
                figure.savefig(draft, format=path.suffix[1:])


def draw(spec: FigureSpec) -> Figure:
    def rows(name: str) -> pd.DataFrame:
        table = tables.read_labelled(name)
        table = table[table.sweep.isin(spec["sweeps"])]
        return table[table.landscape == spec["landscape"]] if spec["landscape"] else table

    def today() -> pd.DataFrame:
        return rows("today").query("mu_source != 'middle' and status == 'ok'")

    match spec["kind"]:
        case "fig1":
            return paper.fig1()
        case "fig2":
            return paper.fig2(rows("extinction"), rows("landscapes"))
        case "fig3":
            return paper.fig3(rows("extinction"), rows("optimum"))
        case "time":
            return sweeps.time(rows("extinction"))
        case "optimum":
            return sweeps.optimum(rows("optimum"), rows("scaling"))
        case "risk":
            return risk.risk(rows("risk"), rows("abundance"), rows("optimum"), today())
        case "cases":
            return risk.cases(rows("risk"))
        case "outlook":
            return risk.outlook(
                rows("viability"), rows("abundance"), rows("occupancy"), rows("landscapes"), today()
            )
        case "cycle":
            return life_cycle.cycles(rows("landscapes"))
        case "fit":
            return fit.fits(rows("landscapes"), rows("draws"), rows("census"))
        case "stages":
            return risk.stages(rows("abundance"), rows("stages"), today())
        case "choices":
            return plan.choices(rows("today"), rows("plans"), rows("optimum"), rows("scenarios"))
        case "plan":
            return plan.plan(next(rows("landscapes").itertuples()), rows("plans"), rows("actions"))
        case "distribution":
            return distribution.distribution(rows("distribution"))
        case _:
            site = next(rows("landscapes").itertuples())
            return maps.sensitivity_map(rows("sensitivity"), site, rows("extinction").K.max())
