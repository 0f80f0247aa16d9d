"""The Parquet tables: their columns, and how they are written and read. See docs/tables.md."""

from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from metapop import __version__
from metapop.config.study import PAPER_LABEL, WORDS, case_label
from metapop.sweep import Record, store

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
CHECKSUMS = "SHA256SUMS"


def _reals(names: str) -> dict[str, pa.DataType]:
    return dict.fromkeys(names.split(), pa.float64())


def _texts(names: str) -> dict[str, pa.DataType]:
    return dict.fromkeys(names.split(), pa.string())


_GRID = pa.list_(pa.list_(pa.float64()))
_NAMES = _texts("sweep landscape network")
_SITE = _NAMES | {
    "kappa": pa.list_(pa.float64()),
    "n_patches": pa.int64(),
    "patches": pa.list_(pa.string()),
}
_STATUS = _texts("status message")
_METHOD = _texts("method requested")
_TIME = _SITE | _reals("K mu") | _METHOD | _reals("ln_T ln_T_error action") | _STATUS
_THEORY = _reals("theory_limit theory_limit_error")
_FIT = _reals("exponent exponent_error amplitude amplitude_error limit limit_error b b_error")
_AT = _reals("K mu") | _METHOD | _reals("t")
_RISK = _reals("probability error") | {"upper_bound": pa.bool_()} | _reals("low high")
_DOUBT = {"numbers": pa.list_(pa.string()), "shares": pa.list_(pa.float64())}
_DOUBT |= _reals("chance_CR chance_EN chance_VU chance_none")

_OWN = {
    "extinction": _TIME,
    "limits": _TIME,
    "optimum": _SITE
    | _reals("K")
    | _METHOD
    | _reals("mu_star mu_star_error ln_T")
    | _texts("kind")
    | _STATUS
    | _reals("mu_low mu_high ln_T_error horizon risk risk_error"),
    "scaling": _SITE
    | _texts("method")
    | _FIT
    | _reals("K_min K_max")
    | {"n_points": pa.int64()}
    | _THEORY
    | _STATUS,
    "landscapes": _SITE
    | {"positions": _GRID, "notes": pa.list_(pa.string()), "account": pa.list_(pa.string())}
    | _reals("slope")
    | _THEORY
    | _STATUS
    | {
        "directed": pa.bool_(),
        "parameters": pa.string(),
    }
    | _reals("mu_today dispersal detection"),
    "sensitivity": _NAMES
    | _reals("mu action")
    | _texts("kind patch other")
    | _reals("value derivative")
    | _STATUS,
    "distribution": _SITE | _reals("K mu ln_T") | {"pi": _GRID, "instanton": _GRID} | _STATUS,
    "risk": _SITE | _AT | _RISK | _STATUS,
    "viability": _SITE
    | _AT
    | _reals("median_time median_time_error minimum_abundance minimum_abundance_error")
    | {"runs": pa.int64(), "generation_time": pa.float64()}
    | _texts("iucn iucn_note")
    | _STATUS
    | _DOUBT,
    "today": _NAMES
    | _AT
    | _reals("mu_low mu_high horizon")
    | _RISK
    | _texts("mu_source iucn iucn_note")
    | _DOUBT
    | _STATUS,
    "draws": _NAMES
    | _reals("K")
    | {"draw": pa.int64()}
    | _texts("name")
    | _reals("value")
    | _STATUS,
    "checks": _NAMES
    | _reals("K")
    | _texts("statistic")
    | _reals("observed low median high")
    | {"used": pa.bool_()}
    | _STATUS,
    "census": _NAMES | _reals("K year observed q05 q25 q50 q75 q95") | _STATUS,
    "abundance": _NAMES
    | _AT
    | _RISK
    | _reals("mean mean_error q05 q25 q50 q75 q95 minimum minimum_error")
    | _STATUS,
    "stages": _NAMES | _AT | _texts("stage") | _reals("mean mean_error") | _STATUS,
    "occupancy": _NAMES | _AT | _texts("patch") | _reals("occupancy error") | _STATUS,
    "importance": _NAMES
    | _reals("K mu horizon extra")
    | _METHOD
    | _texts("kind patch other")
    | _reals("change error holds")
    | {"rank": pa.int64()}
    | _STATUS,
    "scenarios": _NAMES
    | _AT
    | _texts("scenario")
    | _reals("value error change change_error holds")
    | {"upper_bound": pa.bool_()}
    | _STATUS,
    "plans": _NAMES
    | _reals("K mu horizon budget")
    | _METHOD
    | {"actions": pa.list_(pa.string())}
    | _reals("cost risk risk_error change change_error holds")
    | dict.fromkeys(("upper_bound", "best", "frontier", "tied", "exhaustive"), pa.bool_())
    | {"tried": pa.int64()}
    | _STATUS,
    "actions": _NAMES
    | _reals("K")
    | _texts("action")
    | _reals("cost")
    | _texts("kind patch other")
    | {"chosen": pa.bool_()}
    | _STATUS,
}
COLUMNS = {name: own | _texts("species time_unit") for name, own in _OWN.items()}
# What tables without these columns imply. Any other column that they lack is null.
IMPLIED = {"species": PAPER_LABEL, "time_unit": "generation", "directed": False}


def folder() -> Path:
    return store.folders().results / "tables"


def path_of(name: str, within: Path | None = None) -> Path:
    return (within or folder()) / f"{name}.parquet"


def write(rows: dict[str, list[Record]], varied: list[str]) -> None:
    """`varied` names the species' parameters that get a column of their own."""
    words = [name for name in varied if name.endswith(WORDS)]
    extra = dict.fromkeys(varied, pa.float64()) | dict.fromkeys(words, pa.string())
    metadata = {"format_version": str(FORMAT_VERSION), "metapop_version": __version__}
    (folder() / CHECKSUMS).unlink(missing_ok=True)
    for name, columns in COLUMNS.items():
        table = pa.Table.from_pylist(rows[name], pa.schema(columns | extra, metadata))
        with store.output(path_of(name)) as draft:
            pq.write_table(table, draft)
    with store.output(folder() / CHECKSUMS) as draft:
        draft.write_text("".join(f"{_checksum(path_of(name))}\n" for name in COLUMNS))


def read(name: str, within: Path | None = None) -> "pd.DataFrame":
    path = path_of(name, within)
    if not path.exists() and path.name not in path.with_name(CHECKSUMS).read_text(encoding="utf-8"):
        return pa.schema(COLUMNS[name]).empty_table().to_pandas()  # it is newer than the results
    if not _intact(path):
        raise store.DamagedError(path)
    table = pq.read_table(path)
    for column, kind in COLUMNS[name].items():
        if column not in table.column_names:
            table = table.append_column(column, pa.array([IMPLIED.get(column)] * len(table), kind))
    return table.to_pandas()


def read_labelled(name: str) -> "pd.DataFrame":
    """For showing: `landscape` also names the species, so that it tells all cases apart."""
    table = read(name)
    return table.assign(landscape=list(map(case_label, table.landscape, table.species)))


def damaged() -> list[Path]:
    """The tables that are not as they were written. With no checksums, gathering never ended."""
    present = (folder() / CHECKSUMS).exists()
    return [
        path for path in map(path_of, COLUMNS) if present and path.exists() and not _intact(path)
    ]


def written_by(path: Path) -> str:
    """Either "metapop" or "other". Empty if it does not open as a table."""
    try:
        metadata = pq.read_metadata(path).metadata or {}
    except (pa.ArrowException, OSError):
        return ""
    return "metapop" if b"metapop_version" in metadata else "other"


def _intact(path: Path) -> bool:
    return _checksum(path).encode() in path.with_name(CHECKSUMS).read_bytes()


def _checksum(path: Path) -> str:
    return f"{store.checksum(path)}  {path.name}"


def shown_mu(mu: "pd.Series", K: float) -> float:
    """The rate whose sensitivities are mapped and summarised: the slowest with μK ≫ 1."""
    return mu[mu * K >= 10].min() if mu.max() * K >= 10 else mu.max()
