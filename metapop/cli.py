"""The command `metapop`: start a study, answer one question, or show a config's plan."""

import argparse
import io
import json
import math
import shlex
import shutil
import sys
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import metapop
from metapop.errors import ConvergenceError, InputError, LimitError, RangeWarning
from metapop.report.words import count, exponential
from metapop.solvers import methods
from metapop.solvers.point import DEFAULT_BUDGET
from metapop.sweep import FILES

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

    solve = commands.add_parser("solve", help="find T at one point, or the best migration rate")
    add = solve.add_argument
    add("--kappa", type=float, nargs="+", required=True, help="the relative capacity of each patch")
    add("--network", default="chain", help="chain (the default), ring, star, complete or grid")
    add("-K", type=float, required=True, help="patch i holds about kappa_i * K individuals")
    add("--mu", type=float, help="the migration rate; leave it out to find the best one")
    add("--method", default="auto", help=f"one of {', '.join(methods.NAMES)} (the default)")
    add("--error", type=float, default=0.05, help="target standard error of ln T in a simulation")
    add("--seed", type=int, default=1)
    add("--max-seconds", type=float, default=DEFAULT_BUDGET.seconds)
    add("--max-memory-gb", type=float, default=DEFAULT_BUDGET.memory_gb)
    add("--json", action="store_true", help="answer in JSON, with null for an infinite mu")
    solve.set_defaults(run=_solve)

    plan = commands.add_parser("plan", help="show a config's points, skips and predicted cost")
    plan.add_argument("config", type=Path, nargs="?", help="config/config.yaml by default")
    plan.set_defaults(run=_plan)
    return parser


def _init(args: argparse.Namespace) -> str:
    for name in STUDY:
        if (path := args.folder / name).exists() or path.is_symlink():
            raise InputError(f"{path} exists, so nothing was written. Name another folder.")
    for name, source in STUDY.items():
        (args.folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(FILES / (source or name), args.folder / name)
    return (
        f"Edit {args.folder / 'config/config.yaml'}, and then:\n"
        f"  cd {shlex.quote(str(args.folder))}\n  snakemake --cores 32"
    )


def _solve(args: argparse.Namespace) -> str:
    landscape = metapop.Landscape(args.kappa, args.network)
    options = {
        key: getattr(args, key) for key in ("method", "seed", "max_seconds", "max_memory_gb")
    }
    with warnings.catch_warnings(action="ignore", category=RangeWarning):  # it is in `message`
        if args.mu is None:
            found = asdict(metapop.optimal_migration(landscape, args.K, **options))
        else:
            time = metapop.extinction_time(landscape, args.K, args.mu, error=args.error, **options)
            found = {"mu": args.mu} | asdict(time)
    if args.json:
        asked = {"kappa": args.kappa, "network": landscape.network, "K": args.K}
        return json.dumps(asked | {k: None if v == math.inf else v for k, v in found.items()})
    rate = f"the best rate, mu = {found['mu_star']:.4g}" if args.mu is None else f"mu = {args.mu:g}"
    error = f" ± {found['ln_T_error']:.1g}" if found.get("ln_T_error") else ""
    answer = (
        f"ln T is about {found['ln_T']:.6g}, to leading order in K"
        if found["method"] == "wkb"
        else f"the mean time to extinction is T = {exponential(found['ln_T'])} generations\n"
        f"ln T = {found['ln_T']:.{4 if found['method'] not in ('master', 'qsd') else 8}f}{error}"
    )
    return (
        f"For {count(landscape.n_patches, 'patch')} at K = {args.K:g} and {rate}, {answer} "
        f"({found['method']})\n{found['message']}"
    ).strip()


def _plan(args: argparse.Namespace) -> str:
    from metapop.config.files import DEFAULT, ConfigFiles
    from metapop.report.console import describe
    from metapop.sweep.plan import make_plan

    return describe(make_plan(ConfigFiles([args.config] if args.config else [], {}, DEFAULT)))
