"""The real workflow never computes twice and never loses a result."""

import os
import re
import shutil
import signal
import subprocess
import time

import pandas as pd
import psutil
import pytest
from helpers import ROOT, command, snakemake, table, write_config

SWEEP = {"name": "s", "kappa": 0.25, "K": [8], "mu": [0.1, 1], "methods": ["master", "ssa", "wkb"]}
TABLE = "results/tables/extinction.parquet"

pytestmark = pytest.mark.xdist_group("reruns")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    write_config(folder, SWEEP)
    snakemake(folder, cores=1)
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study")


def solvers(output):
    return set(re.findall(r"^solve_(\w+) +\d+$", output, re.MULTILINE))


def batches(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/batches/*/*.batch")}


def test_points_come_and_go_and_the_others_stay(study, finished):
    before = batches(study)
    write_config(study, SWEEP | {"mu": [0.1, 0.3, 1]})
    assert "3 to run" in snakemake(study, TABLE)
    assert before.items() < batches(study).items()
    assert len(table(study)) == 9
    write_config(study, SWEEP)
    assert solvers(snakemake(study, TABLE)) == set()
    pd.testing.assert_frame_equal(table(study), table(finished))


def test_an_option_reruns_its_solver_only(study):
    write_config(study, SWEEP | {"error": 0.1})
    assert solvers(snakemake(study, "--dry-run")) == {"ssa"}


@pytest.mark.parametrize(
    ("edited", "rerun"), [("report/plots/style.py", set()), ("solvers/wkb/collocation.py", {"wkb"})]
)
def test_an_edit_reruns_what_it_touches(study, tmp_path, edited, rerun):
    root = tmp_path / "checkout"
    for name in ("metapop", "workflow", "profiles"):
        shutil.copytree(ROOT / name, root / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", root)
    with (root / "metapop" / edited).open("a") as file:
        file.write("EDITED = True\n")
    output = snakemake(study, "--dry-run", root=root, env=os.environ | {"PYTHONPATH": str(root)})
    assert solvers(output) == rerun
    assert "draw_figure" in output


def test_an_edited_data_file_is_solved_again(tmp_path):
    ponds = {"patches": "ponds.csv", "capacity": "area", "network": "chain"}
    only_T = {"sensitivity": False, "optimum": False}
    write_config(tmp_path, {"name": "s", "landscapes": [ponds], "K": 20, "mu": 1} | only_T)
    for area, ln_T in ((1, 11.06508798818), (4, 23.8)):
        (tmp_path / "ponds.csv").write_text(f"id,area\na,4\nb,{area}\n")
        snakemake(tmp_path, TABLE, cores=2)
        assert table(tmp_path).ln_T[0] == pytest.approx(ln_T, abs=1e-8 if area == 1 else 0.2)


def test_damaged_files_are_named_and_rebuilt(study, finished):
    damaged = [next(study.glob("results/batches/ssa/*.batch")), study / TABLE]
    for path in damaged:
        path.write_bytes(path.read_bytes()[:-9])
    output = snakemake(study, TABLE)
    assert all(f"{path.relative_to(study)} is damaged" in output for path in damaged)
    assert solvers(output) == {"ssa"}
    pd.testing.assert_frame_equal(table(study), table(finished))


def test_three_kills_and_four_cores_change_no_number(tmp_path, finished):
    write_config(tmp_path, SWEEP)
    kept = {}
    for moment in ("logs/*/*.log", "batches/*/*.batch", "logs/gather_tables.log"):
        run = subprocess.Popen(command(tmp_path, cores=2), cwd=tmp_path, stderr=subprocess.DEVNULL)
        while not any(tmp_path.glob(f"results/{moment}")):
            assert run.poll() is None
            time.sleep(0.01)
        run.send_signal(signal.SIGSTOP)
        for process in [*psutil.Process(run.pid).children(recursive=True), run]:
            process.kill()
        run.wait()
        snakemake(tmp_path, "--unlock")
        kept = batches(tmp_path) | kept
    snakemake(tmp_path, cores=4)
    assert len(kept) == 4 and batches(tmp_path) == kept
    pd.testing.assert_frame_equal(table(tmp_path), table(finished), check_exact=True)


def test_a_job_that_keeps_dying_is_retried_and_loses_no_other(study):
    (study / "sitecustomize.py").write_text(
        "import os, sys\nif 'metapop.sweep.job' in sys.orig_argv:\n    os.kill(os.getpid(), 9)\n"
    )
    write_config(study, SWEEP | {"methods": [*SWEEP["methods"], "qsd"]})
    output = snakemake(study, succeeds=False, env=os.environ | {"PYTHONPATH": str(study)})
    assert output.count("Trying to restart job") == 2
    assert table(study).status.tolist() == ["ok"] * 6 + ["failed"] * 2
    write_config(study, SWEEP)
    snakemake(study, TABLE)
    assert table(study).status.tolist() == ["ok"] * 6
