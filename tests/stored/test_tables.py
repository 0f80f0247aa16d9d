"""Tables as releases wrote them. They stand for users' results, so never regenerate one.

format-1-risks/ and format-1-plans/ also hold the made-up studies that wrote their tables.
"""

from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from metapop.sweep import tables

HERE = Path(__file__).parent
# A column of each table, and its value in the last row.
LAST = {
    "extinction": ("ln_T", 2.371856710286833),
    "limits": ("ln_T", 2.2941233652263957),
    "optimum": ("mu_star", 0.05510334150065775),
    "scaling": ("exponent", -0.7688373093875379),
    "landscapes": ("n_patches", 2),
    "sensitivity": ("derivative", -0.03964152831198952),
    "distribution": ("ln_T", 2.315937892338325),
    "risk": ("probability", 0.0010905691767771934),
    "viability": ("median_time", 38.93427402809147),
    "abundance": ("mean", 8.563492063492063),
    "occupancy": ("occupancy", 0.5952380952380952),
    "importance": ("change", -0.0006653660582491838),
    "scenarios": ("change", 0.0009961053793582284),
    "today": ("probability", 0.041523809523809525),
    "draws": ("value", 0.5574381513495102),
    "checks": ("median", 0.0),
    "census": ("observed", 6.0),
    "stages": ("mean", 2.70361328125),
    "plans": ("risk", 0.03713930789707187),
    "actions": ("cost", 1.0),
}


@pytest.mark.parametrize("name", tables.COLUMNS)
def test_every_table_has_a_sample_that_opens_whole(name):
    samples = list(HERE.glob(f"format-1*/{name}.parquet"))
    assert samples, f"Store a sample of {name}."
    for path in samples:
        stored, raw = tables.read(name, path.parent), pd.read_parquet(path)
        assert pq.read_metadata(path).metadata[b"format_version"] == b"1"
        assert set(stored) - {"death"} == set(tables.COLUMNS[name])
        pd.testing.assert_frame_equal(stored[list(raw)], raw)
        column, value = LAST[name]
        assert stored[column].iloc[-1] == value and set(stored.status) == {"ok"}


def test_what_older_results_lack_is_implied():
    assert set(tables.read("extinction", HERE / "format-1").species) == {"paper"}
    risk = tables.read("risk", HERE / "format-1")
    assert risk.empty and set(risk) == set(tables.COLUMNS["risk"])
