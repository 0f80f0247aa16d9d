"""The command `metapop`: start a study, answer one question, show a plan, or tidy up."""

import argparse
import io
import json
import math
import shlex
import shutil
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import metapop
from metapop.errors import ConvergenceError, InputError, LimitError, RangeWarning
from metapop.report.text.answer import answer
from metapop.report.text.words import count
from metapop.solvers import methods
from metapop.solvers.options import DEFAULT_BUDGET
from metapop.sweep import FILES

if TYPE_CHECKING:
    from metapop.sweep.plan import Plan

# What a new study holds, and where in the workflow's files it comes from.
STUDY = {
    "Snakefile": "workflow/template/Snakefile",
    "config/config.yaml": "workflow/template/config.yaml",
    "config/paper.yaml": "config/config.yaml",
    "config/README.md": "",
    "profiles/default/config.yaml": "",
    "workflow/profiles/slurm/config.yaml": "",
    "workflow/profiles/generic/config.yaml": "",
    "workflow/profiles/generic/scheduler.sh": "",
    "workflow/profiles/generic/cancel.sh": "",
}


def main(arguments: Sequence[str] | None = None) -> None:
    args = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal has Greek
    try:
        print(args.run(args))
    except (InputError, LimitError, ConvergenceError, OSError) as error:
        sys.exit(f"Error: {error}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="metapop", description="How long does a population on a network of patches survive?"
    )
    parser.add_argument("--version", action="version", version=metapop.__version__)
    commands = parser.add_subparsers(required=True, metavar="command")

    init = commands.add_parser("init", help="make a folder in which snakemake runs a study")
    init.add_argument("folder", type=Path)
    init.set_defaults(run=_init)

    solve = commands.add_parser(
        "solve", help="find T or the risk at one point, or the best migration rate"
    )
    add = solve.add_argument
    add("--kappa", type=float, nargs="+", required=True, help="the relative capacity of each patch")
    add(
        "--network",
        default="chain",
        help="chain (the default), ring, star, complete, grid, or a matrix",
    )
    add(
        "--directed",
        action="store_true",
        help="links lead one way, from a matrix's row to its column",
    )
    add("--keep-all", action="store_true", help="accept a network that falls into separate groups")
    add(
        "--species",
        help="a YAML file, or YAML such as '{death: 0.3, crowding: ceiling}' or, for a "
        "life cycle, '{matrix: whale.csv}'",
    )
    add("--positions", help="for weather with a range, such as '[[0, 0], [300, 0]]'")
    add("--habitat", help="for a life cycle: a YAML file, or YAML such as '{0: 1, 40: 0.6}'")
    add("--schedule", help="likewise, such as '{years: [5, 10], release: 10, to: 2, stage: adult}'")
    add(
        "--start",
        nargs="+",
        default=["established"],
        help="established, full, each patch's number, or lists by stage such as '[[4, 9], [0, 2]]'",
    )
    add(
        "--threshold",
        type=int,
        default=0,
        help="the total at which the population counts as extinct",
    )
    add("--times", type=float, nargs="+", help="find the risk by these times, in place of T")
    add("--horizon", type=float, help="find the rate with the least risk by this time")
    add("-K", type=float, required=True, help="patch i holds about kappa_i * K individuals")
    add("--mu", type=float, help="the migration rate; leave it out to find the best one")
    add("--method", default="auto", help=f"one of {', '.join(methods.NAMES)} (the default)")
    add("--error", type=float, default=0.05, help="standard error of a simulated ln T or ln P")
    add("--seed", type=int, default=1)
    add("--max-seconds", type=float, default=DEFAULT_BUDGET.seconds)
    add("--max-memory-gb", type=float, default=DEFAULT_BUDGET.memory_gb)
    add("--threads", type=int, default=1, help="how many cores to use; the answer is the same")
    add("--json", action="store_true", help="answer in JSON, with null for an infinite mu")
    solve.set_defaults(run=_solve)

    plan = commands.add_parser("plan", help="show a config's points, skips and predicted cost")
    plan.add_argument("config", type=Path, nargs="?", help="config/config.yaml by default")
    plan.set_defaults(run=_plan)

    clean = commands.add_parser(
        "clean", help="list the figures and batches that a config no longer needs"
    )
    clean.add_argument("config", type=Path, nargs="?", help="config/config.yaml by default")
    clean.add_argument("--delete", action="store_true", help="remove them")
    clean.set_defaults(run=_clean)
    return parser


def _init(args: argparse.Namespace) -> str:
    for name in STUDY:
        if (path := args.folder / name).exists() or path.is_symlink():
            raise InputError(f"{path} exists, so nothing was written. Name another folder.")
    for name, source in STUDY.items():
        (args.folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(FILES / (source or name), args.folder / name)
        if name.endswith(".sh"):  # an install may have lost the run bit
            (args.folder / name).chmod(0o755)
    return (
        f"Edit {args.folder / 'config/config.yaml'}, and then:\n"
        f"  cd {shlex.quote(str(args.folder))}\n  snakemake --cores 32"
    )


def _solve(args: argparse.Namespace) -> str:
    from metapop.config import inline

    network, positions = (
        inline.data("--network", args.network),
        inline.data("--positions", args.positions),
    )
    landscape = metapop.Landscape(
        args.kappa, network, directed=args.directed, keep_all=args.keep_all, positions=positions
    )
    species = inline.species(args.species)
    keys = "threshold", "method", "error", "seed", "max_seconds", "max_memory_gb", "threads"
    options = {key: getattr(args, key) for key in keys}
    options |= {"species": species, "start": inline.start(args.start)}
    options |= {"habitat": inline.habitat(args.habitat), "schedule": inline.schedule(args.schedule)}
    if (args.mu is None and args.times) or (args.mu is not None and args.horizon is not None):
        raise InputError("--times needs --mu. Without --mu, --horizon finds the least risk.")
    with warnings.catch_warnings(action="ignore", category=RangeWarning):  # it is in `message`
        if args.mu is None:
            found = asdict(
                metapop.optimal_migration(landscape, args.K, horizon=args.horizon, **options)
            )
        elif args.times:
            outlook = metapop.viability(landscape, args.K, args.mu, args.times, **options)
            found = {"mu": args.mu} | asdict(outlook.risk) | {"median_time": outlook.median_time}
            found |= {"iucn": asdict(outlook.iucn)} if outlook.iucn else {}
        else:
            time = metapop.extinction_time(landscape, args.K, args.mu, **options)
            found = {"mu": args.mu} | asdict(time)
    if args.json:
        asked = {"kappa": args.kappa, "network": landscape.network, "K": args.K}
        return json.dumps(asked | {key: _plain(value) for key, value in found.items()})
    where = f"For {count(landscape.n_patches, 'patch')} at K = {args.K:g}"
    return answer(where, found, species.time_unit, args.horizon)


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def _planned(config: Path | None) -> Iterator["Plan"]:
    from metapop.config.files import DEFAULT, ConfigFiles
    from metapop.sweep import store
    from metapop.sweep.plan import make_plan

    files = ConfigFiles([config] if config else [], {}, DEFAULT)
    with store.using(store.Folders(Path(files.config.results))):
        yield make_plan(files)


def _plan(args: argparse.Namespace) -> str:
    from metapop.report.outputs import outputs
    from metapop.report.text.console import describe
    from metapop.sweep.ownership import require_ours

    with _planned(args.config) as plan:
        require_ours(outputs(plan.sweeps), plan.files)
        return describe(plan)


def _clean(args: argparse.Namespace) -> str:
    from metapop.report.outputs import leftovers

    with _planned(args.config) as plan:
        paths = leftovers(plan)
    if not paths:
        return "The config needs every figure and batch."
    size = f"{count(len(paths), 'file')} of {sum(p.stat().st_size for p in paths) / 1e6:.2g} MB"
    if args.delete and any(Path(".snakemake/locks").glob("*")):
        raise InputError("Snakemake is running here. Wait for it, or run snakemake --unlock.")
    for path in paths if args.delete else ():
        path.unlink()
    last = f"Removed {size}." if args.delete else f"Add --delete to remove these {size}."
    return "\n".join([*map(str, paths), last])
