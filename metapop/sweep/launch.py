"""What the Snakefile calls: plan a run, and wind it up."""

import os
import shutil
import sys
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from metapop.errors import InputError
from metapop.sweep import FILES, PACKAGE, console, store, tables
from metapop.sweep.batches import Batch, load_order
from metapop.sweep.configfile import DEFAULT, ConfigFiles
from metapop.sweep.figures import FigureSpec, catalogue
from metapop.sweep.gather import STAMP, gather
from metapop.sweep.plan import Plan, make_plan
from metapop.sweep.study import slug

SIGNAL = store.ORDERS / "signal"


@dataclass
class Run:
    """A job on a cluster reads the Snakefile again. It has an empty Run, and reads its order."""

    name: str = "remote"
    batches: dict[str, Batch] = field(default_factory=dict)
    sweeps: dict[str, str] = field(default_factory=dict)  # names, by their slugs
    figures: dict[str, FigureSpec] = field(default_factory=dict)
    configs: dict[str, str] = field(default_factory=dict)
    description: str = ""

    def batch(self, name: str) -> Batch:
        if name not in self.batches:
            self.batches[name] = load_order(name)
        return self.batches[name]

    def succeed(self) -> str:
        shutil.rmtree(store.ORDERS, ignore_errors=True)
        for draft in store.RESULTS.rglob(".*.part"):  # left by jobs that were killed
            draft.unlink()
        whole = all(tables.path_of(name).exists() for name in tables.COLUMNS)
        return console.outcome() if whole and not tables.damaged() else ""

    def salvage(self) -> str:
        """After a job has died, put what the others found into the tables."""
        if all(batch.path.exists() for batch in self.batches.values()):
            return ""
        gather(self.name)
        return (
            f"{console.problems()}\nThe other points are in {tables.FOLDER}. No figure was drawn."
        )


def start(paths: Sequence[Path], overrides: Mapping[str, Any], home: Path, main: bool) -> Run:
    """`home` is the folder of the Snakefile. Bad input ends the program with a message."""
    if PACKAGE.parent == FILES:  # jobs must run the checkout that made the plan
        folders = [str(PACKAGE.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
        os.environ["PYTHONPATH"] = os.pathsep.join(folders)
    if not main:
        return Run()
    try:
        plan = make_plan(
            ConfigFiles(paths, overrides, DEFAULT if DEFAULT.exists() else home / DEFAULT)
        )
    except InputError as error:
        sys.exit(f"Error: {error}")
    plan.damaged += tables.damaged()
    for path in plan.damaged:
        path.replace(path.with_suffix(".damaged"))
    name = plan.save_orders()
    _signal(plan, name)
    return Run(
        name,
        {batch.name: batch for batch in plan.batches},
        {slug(sweep.name): sweep.name for sweep in plan.sweeps},
        catalogue(plan.sweeps),
        {source.path.name: source.text for source in plan.files.sources},
        console.describe(plan),
    )


def _signal(plan: Plan, name: str) -> None:
    """Make an input of the tables look new if they are out of date, and ancient if they are not.

    Snakemake's own records would miss a change after a failed run, or in a copied folder.
    """
    with store.whole(SIGNAL, durable=False) as draft:
        draft.write_text(uuid.uuid4().hex)
    gathered = STAMP.exists() and STAMP.read_bytes() == name.encode()
    if gathered and all(batch.done for batch in plan.batches):
        os.utime(SIGNAL, (1, 1))
