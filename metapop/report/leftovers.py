"""The figures, pages and batches that a config no longer needs."""

from pathlib import Path

from metapop.config.study import slug
from metapop.report.figures import KINDS, catalogue
from metapop.sweep import store
from metapop.sweep.plan import Plan


def leftovers(plan: Plan) -> list[Path]:
    """Batches that the tables of a study in another folder rest on are needed too."""
    own, figures = store.folders(), catalogue(plan.sweeps)
    needed = {batch.path for batch in plan.batches}
    for path in own.stamp.parent.glob("*.json"):
        stamp = store.read_stamp(path)
        if path != own.stamp and stamp and (Path(stamp["results"]) / "tables").exists():
            needed |= set(map(Path, stamp["batches"]))
    batches = [
        p for p in own.batches.glob("*/*") if p.suffix in (".batch", ".damaged") and p not in needed
    ]
    logs = (own.logs / p.parent.name / f"{p.stem}.{end}" for p in batches for end in ("log", "tsv"))
    drawn = (p for p in own.results.glob("figures/*") if p.suffix in (".pdf", ".png"))
    pages = {slug(sweep.name) for sweep in plan.sweeps}
    return sorted(
        [
            *batches,
            *filter(Path.exists, logs),
            *(p for p in drawn if p.stem not in figures and _ours(p.stem)),
            *(p for p in own.results.glob("pages/sweeps/*.html") if p.stem not in pages),
        ]
    )


def _ours(stem: str) -> bool:
    """A user's own pictures may lie in the same folder."""
    parts = stem.split(".")
    return stem in ("fig1", "fig2", "fig3") or (len(parts) > 1 and parts[1] in KINDS)
