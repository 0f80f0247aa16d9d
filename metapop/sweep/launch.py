"""What the Snakefile calls: plan a run, and wind it up."""

import os
import shutil
import sys
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from metapop.config.files import DEFAULT, ConfigFiles
from metapop.config.study import Sweep
from metapop.errors import InputError
from metapop.sweep import FILES, PACKAGE, store, tables
from metapop.sweep.batches import Batch, load_order
from metapop.sweep.gather import STAMP, gather
from metapop.sweep.plan import Plan, make_plan

SIGNAL = store.ORDERS / "signal"


@dataclass
class Run:
    """A job on a cluster reads the Snakefile again. It has an empty Run, and reads its order."""

    name: str = "remote"
    batches: dict[str, Batch] = field(default_factory=dict)
    sweeps: list[Sweep] = field(default_factory=list)
    configs: dict[str, str] = field(default_factory=dict)
    plan: Plan | None = None

    def batch(self, name: str) -> Batch:
        if name not in self.batches:
            self.batches[name] = load_order(name)
        return self.batches[name]

    def wind_up(self) -> bool:
        """Clear away the run's own files. Returns whether there are tables to speak of."""
        shutil.rmtree(store.ORDERS, ignore_errors=True)
        for draft in store.RESULTS.rglob(".*.part"):  # left by jobs that were killed
            draft.unlink()
        whole = all(tables.path_of(name).exists() for name in tables.COLUMNS)
        return whole and not tables.damaged()

    def salvage(self) -> bool:
        """After a job has died, put what the others found into the tables. False if none died."""
        if all(batch.path.exists() for batch in self.batches.values()):
            return False
        gather(self.name)
        return True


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
        plan.sweeps,
        {source.path.name: source.text for source in plan.files.sources},
        plan,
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
