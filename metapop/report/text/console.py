"""What a run prints: its plan at the start, and its outcome at the end."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from metapop.config.study import Sweep
from metapop.errors import some
from metapop.report.text.words import count, duration, fit_in_words, one_line
from metapop.sweep import store, tables
from metapop.sweep.plan import Plan, Request
from metapop.sweep.tasks import FAULT

MOST = 12  # lines of one kind


def describe(plan: Plan) -> str:
    lines = [f"Plan for {', '.join(str(source.path) for source in plan.files.sources)}"]
    for sweep, requests in zip(plan.sweeps, plan.requests, strict=True):
        lines += _sweep(sweep, requests)
    lines += [f"{path} is damaged, and will be rebuilt." for path in plan.damaged]
    new = [batch for batch in plan.batches if not batch.done]
    stored = sum(len(batch.work) for batch in plan.batches if batch.done)
    left, jobs = sum(len(batch.work) for batch in new), count(len(new), "job")
    lines.append(f"{count(stored, 'solve')} stored, {left:,} to run{f' in {jobs}' if new else ''}.")
    if new:
        seconds = [batch.cost.seconds for batch in new]
        tasks = (task for batch in new for task, _ in batch.work.values())
        if any(task.process.features and task.uses[0] == "ssa" for task in tasks):
            lines.append("Simulations of unknown length count at their limit. Most take far less.")
        lines.append(
            f"Predicted time: {duration(sum(seconds))} on one core, "
            f"{duration(max(seconds))} for the longest job. "
            f"Peak memory: {0.3 + max(batch.cost.memory_gb for batch in new):.2g} GB in one job."
        )
    return "\n".join(lines)


def _sweep(sweep: Sweep, requests: list[Request]) -> Iterator[str]:
    places = dict.fromkeys(site.place for site in sweep.sites)
    species = len(sweep.sites) // len(places)
    several = f"{species} species, " * (species > 1)
    yield (
        f"  {sweep.name}: {count(len(places), 'landscape')}, {several}"
        f"{count(len(sweep.K), 'value')} of K, {len(sweep.mu) or 'none'} of mu"
    )
    labels = [f"[{s.label}] ({count(s.landscape.n_patches, 'patch')})" for s in sweep.sites]
    yield f"    {some(labels, 4)}"
    yield from (
        f"    {one_line(note)}"
        for place in places
        for note in (*place.landscape.account, *place.notes)
    )
    read = dict.fromkeys(line for site in sweep.sites for line in site.account)
    yield from (f"    {one_line(line)}" for line in list(read)[:MOST])
    unasked = "limits", "landscapes", *["today"] * (sweep.config.mu_today is None)
    asked = [r for r in requests if r.table not in unasked]
    names = [r.method if r.table == "extinction" else r.table for r in asked]
    yield "    points: " + ", ".join(f"{name} {n:,}" for name, n in Counter(names).items())
    yield from _grouped(
        (f"    {r.answer['status']}, {name}", _place(r.table, r.K, r.mu), r.answer["message"])
        for r, name in zip(asked, names, strict=True)
        if not isinstance(r.answer, str)
    )


def outcome() -> str:
    lines = [
        f"Results are in {store.folders().results.absolute()}: open index.html first, "
        "then see figures/ and tables/."
    ]
    scaling = tables.read_labelled("scaling").query("status == 'ok'")
    for fit in scaling.head(MOST).itertuples():
        lines.append(f"  {fit.sweep}, [{fit.landscape}], {fit.method}: {fit_in_words(fit)}")
    if len(scaling) > MOST:
        lines.append(f"  {len(scaling) - MOST} more fits are in {tables.path_of('scaling')}.")
    return "\n".join([*lines, problems()])


def faults() -> str:
    """Empty unless points failed for a reason that no method foresaw."""
    found = [m for name in tables.COLUMNS for m in tables.read(name).message if m.startswith(FAULT)]
    return f"{count(len(found), 'row')} of the tables failed. {found[0]}" if found else ""


def salvaged() -> str:
    return f"{problems()}\nThe other points are in {tables.folder()}. No figure was drawn."


def problems() -> str:
    """The points in the tables that failed, were skipped, or carry a warning."""
    found = []
    for name in (
        "extinction",
        "optimum",
        "viability",
        "checks",
        "limits",
        "importance",
        "scenarios",
        "plans",
        "sensitivity",
        "distribution",
    ):
        table = tables.read_labelled(name)
        if name in ("importance", "scenarios", "plans", "checks"):
            table = table.drop_duplicates(
                [*{"sweep", "landscape", "K", "mu", "message"} & {*table}]
            )
        for row in table[table.message != ""].to_dict("records"):
            state = "flagged" if row["status"] == "ok" else row["status"]
            what = (
                row["requested"]
                if name == "extinction"
                else name.replace("viability", "risk").replace("checks", "fit")
            )
            place = f"[{row['landscape']}]{_place(name, row.get('K', 0), row.get('mu', 0))}"
            found.append((f"  {state}, {row['sweep']}, {what}", f" {place}", row["message"]))
    found.sort(key=lambda problem: not problem[0].startswith("  failed"))
    return "\n".join(_grouped(found)) or "No point was skipped or failed."


def _place(table: str, K: float, mu: float) -> str:
    return f" K={K:g}" * (table != "sensitivity") + f" mu={mu:g}" * (
        table not in ("optimum", "fit", "checks")
    )


def _grouped(problems: Iterable[tuple[str, str, str]]) -> Iterator[str]:
    """One line for all messages that differ only in their numbers."""
    groups: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for what, place, message in problems:
        shape = re.sub(r"\w*\d[\w.+/-]*", "", message.partition("Methods that can")[0])
        groups.setdefault((what, shape), []).append((place, message))
    for (what, _), members in list(groups.items())[:MOST]:
        place, message = members[0]
        yield f"{what}: {count(len(members), 'point')}. At{place}: {one_line(message)}"
    if len(groups) > MOST:
        rest = sum(map(len, list(groups.values())[MOST:]))
        yield f"  and {count(rest, 'more point')}: see the column message of the tables."
