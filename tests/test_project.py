"""The files that must stay in step with the code."""

import re
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml
from helpers import ROOT
from packaging.requirements import Requirement

from metapop.config import actions, life_cycles, scenarios, schema, species, study, uncertain
from metapop.config.files import DEFAULT, ConfigFiles
from metapop.sweep import tables

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_conda_gets_the_same_dependencies():
    listed = {d for d in yaml.safe_load(text("environment.yml"))["dependencies"] if type(d) is str}
    needed = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["gis"]
    assert listed == {*needed, f"python{PROJECT['requires-python']}", "pip"}


def test_the_lock_file_satisfies_the_project():
    pinned = dict(re.findall(r"^(\S+)==(\S+)", text("requirements.lock"), re.MULTILINE))
    extras = PROJECT["optional-dependencies"]
    for needed in map(
        Requirement, PROJECT["dependencies"] + extras["dev"] + extras["cluster"] + extras["gis"]
    ):
        assert pinned[needed.name.lower()] in needed.specifier


def test_every_key_and_column_is_documented():
    models = (schema.Config, schema.SweepConfig, schema.FieldData, schema.Span)
    models += (species.SpeciesConfig, species.CatastropheConfig, species.BadYearsConfig)
    models += (species.LogGrowthConfig, species.FromColumn)
    models += (life_cycles.LifeCycleConfig, scenarios.ScenarioConfig)
    models += (
        uncertain.UncertainConfig,
        uncertain.CensusConfig,
        actions.ActionConfig,
        actions.ActionsFile,
    )
    keys = {f.alias or name for model in models for name, f in model.model_fields.items()}
    assert keys <= set(re.findall(r"`(\w+)`", text("config/README.md")))
    columns = {column for table in tables.COLUMNS.values() for column in table}
    assert columns <= set(re.findall(r"`(\w+)`", text("docs/tables.md")))


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/**/*.yaml")), ids=lambda path: path.name)
def test_the_example_configs_are_valid(path):
    assert all(sweep.sites for sweep in study.sweeps(ConfigFiles([path], {}, DEFAULT)))


def test_the_config_in_the_readme_is_valid(tmp_path):
    shutil.copytree(ROOT / "config/tutorial", tmp_path, dirs_exist_ok=True)
    (tmp_path / "mine.yaml").write_text(re.search(r"```yaml\n(.*?)```", text("README.md"), re.S)[1])
    [sweep] = study.sweeps(ConfigFiles([tmp_path / "mine.yaml"], {}, DEFAULT))
    assert sweep.sites[0].fit and len(sweep.sites[0].actions) == 7


def test_the_python_in_the_docs_runs_and_gives_the_numbers_shown(monkeypatch):
    """A line that ends in `# 1.23…` must have a value that begins so."""
    monkeypatch.chdir(ROOT)
    pages = "README.md", "docs/python.md", "docs/life-cycles.md"
    blocks = re.findall(r"```python\n(.*?)```", "".join(map(text, pages)), re.S)
    code, shown = re.subn(r"(?m)^(.+)  # (\S+)…$", r"seen.append((\1, '\2'))", "\n".join(blocks))
    exec(code, {"seen": (seen := [])})
    assert len(seen) == shown > 4
    assert [f"{value:.12f}"[: len(digits)] for value, digits in seen] == [d for _, d in seen]


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("metapop", "numba pandas scipy.linalg scipy.special"),
        ("metapop.sweep.launch", "snakemake numba matplotlib"),
        ("metapop.sweep.job", "snakemake pandas pyarrow pydantic matplotlib"),
        ("metapop.report.plots.draw", "snakemake numba metapop.solvers.wkb.solve"),
    ],
)
def test_each_step_imports_only_what_it_needs(module, unwanted):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not set(unwanted.split()) & set(loaded)


def test_imports_run_one_way():
    layers = ["machine", "model", "solvers", "questions", "config", "sweep", "report"]
    for k, layer in enumerate(layers):
        for path in (ROOT / "metapop" / layer).rglob("*.py"):
            used = set(re.findall(r"from metapop\.(\w+)", path.read_text(encoding="utf-8")))
            assert not used & set(layers[k + 1 :]), path


def test_an_edit_to_any_file_of_the_report_remakes_it():
    rules = text("workflow/rules/aggregate.smk") + text("workflow/rules/figures.smk")
    calls = "".join(re.findall(r"code=fingerprint\((.*?)\)", rules, re.S))
    named = [ROOT / "metapop" / source for source in re.findall(r'"(.+?)"', calls)]
    covered = {file for path in named for file in [path, *path.glob("*.py")]}
    files = set((ROOT / "metapop/report").rglob("*.*"))
    assert {file for file in files - covered if "__pycache__" not in file.parts} == set()
