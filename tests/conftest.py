import os

# Tests run side by side, one to a core. This must come before NumPy is loaded.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from helpers import write_config

from metapop.config.files import DEFAULT, ConfigFiles
from metapop.sweep import job
from metapop.sweep.gather import gather
from metapop.sweep.plan import make_plan


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """Plans sweeps in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def plan(*sweeps, **settings):
        return make_plan(ConfigFiles([write_config(tmp_path, *sweeps, **settings)], {}, DEFAULT))

    return plan


@pytest.fixture
def run(plan):
    """Does the workflow's solving and gathering in this process. Returns the tasks that ran."""

    def run(*sweeps, **settings):
        made = plan(*sweeps, **settings)
        name = made.save_orders()
        new = [batch for batch in made.batches if not batch.done]
        for batch in new:
            job.run(batch.name)
        gather(name)
        return [task for batch in new for task, _ in batch.work.values()]

    return run
