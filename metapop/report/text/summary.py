"""The report, answer first, as blocks of Markdown. summary.md and index.html both show them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from metapop.config.study import case_label
from metapop.report import stored
from metapop.report.figures import OF_SWEEPS, FigureSpec
from metapop.report.text import (
    answers,
    caveats,
    claims,
    life_cycle,
    markup,
    methods,
    opening,
    plans,
    protection,
    risks,
    uncertainty,
)
from metapop.sweep import tables

MAX_LANDSCAPES, MAX_K = 100, 30
UNUSED = ("abundance", "occupancy", "stages", "distribution", "actions")
CAPTIONS = {
    "choices": "The risk today, and with each choice. Thin bars are two standard errors.",
    "risk": "The chance of extinction against time, and against the migration rate.",
    "time": "The lifetime against the migration rate.",
    "optimum": "The best rate against the carrying capacity.",
    "fig2": "The paper's Fig. 2: the lifetime against the migration rate.",
    "fig3": "The paper's Fig. 3: the peak at small K.",
    "fig1": "The paper's Fig. 1: the cost of slow migration.",
    "outlook": "Abundance, occupancy and the median time to extinction.",
    "stages": "The mean number in each stage.",
    "cases": "The risk in each case.",
    "distribution": "The numbers in two patches, given survival.",
    "plan": plans.CAPTION,
    "cycle": life_cycle.CAPTION,
    "fit": uncertainty.CAPTION,
}


@dataclass(frozen=True)
class Study:
    """What the tables do not hold: the figures by their stems, and each sweep's seed."""

    figures: dict[str, FigureSpec] = field(default_factory=dict)
    seeds: dict[str, int] = field(default_factory=dict)

    def shown(self, sweep: str, landscape: str) -> dict[str, str]:
        """By kind, the figures of a case, or with no `landscape` those of a whole sweep."""
        return {
            spec["kind"]: markup.figure(stem, CAPTIONS[spec["kind"]])
            for stem, spec in self.figures.items()
            if (spec["sweeps"], spec["landscape"]) == ([sweep], landscape)
            and "." in stem
            and spec["kind"] in CAPTIONS
        }


@dataclass(frozen=True)
class Section:
    """Its `lead` is its answer in short. That of the section which `opens` stands above all."""

    title: str
    sweep: str
    lead: list[str]
    parts: dict[str, list[str]] = field(default_factory=dict)
    opens: bool = False


def parts(study: Study) -> list[Section]:
    read = {name: tables.read(name) for name in tables.COLUMNS if name not in UNUSED}
    rows = {
        name: table.groupby(["sweep", "landscape", "species"]).indices
        for name, table in read.items()
    }

    def of(site: Any) -> dict[str, pd.DataFrame]:
        return {name: read[name].iloc[rows[name].get(_key(site), [])] for name in read}

    paper = list(_paper(read, study))
    first, found = _first(read, bool(paper)), [Section("The paper", "", paper)]
    for sweep, sites in read["landscapes"].groupby("sweep", sort=False):
        for site in sites.head(MAX_LANDSCAPES).itertuples():
            label = case_label(site.landscape, site.species) * (len(sites) > 1)
            lead, own = _case(site, of(site), study.shown(sweep, label))
            found.append(Section(markup.heading(site), sweep, lead, own, _key(site) == _key(first)))
        if len(sites) > 1:
            shown = [text for kind, text in study.shown(sweep, "").items() if kind in OF_SWEEPS]
            more = f"{len(sites) - MAX_LANDSCAPES} more landscapes are in the Parquet tables."
            shown += [more] * (len(sites) > MAX_LANDSCAPES)
            found.append(Section(f"{markup.literal(sweep)}: all cases", sweep, shown))
    text = methods.paragraph(read, first, of(first), study.seeds.values())
    return [section for section in found if section.lead] + [Section("Methods", "", [text])]


def blocks(
    found: list[Section], sweep: str | None = None, more: Sequence[str] = ()
) -> Iterator[str]:
    """The whole report, or what it says of one sweep. It ends with any `more` headings."""
    shown = [section for section in found if sweep in (None, section.sweep)]
    shown += [Section(title, "", []) for title in more]
    if sweep is None:
        for section in (section for section in shown if section.opens):
            cases = sum(bool(other.sweep) for other in shown)
            yield section.lead[0] + f" This is for {section.title}." * (cases > 1)
            yield from section.lead[1:]
        yield _contents(shown)
    for section in shown:
        yield f"## {section.title}"
        yield from section.lead * (sweep is not None or not section.opens)
        for title, own in section.parts.items():
            yield from (f"### {title}", *own)


def markdown(some: Iterator[str]) -> str:
    return "\n\n".join(block for block in some if not isinstance(block, markup.Html)) + "\n"


def _contents(sections: list[Section]) -> str:
    anchors, lines = markup.Anchors(), ["**Contents**", ""]
    for section in sections:
        own, *inner = (f"[{t}](#{anchors.new(t)})" for t in (section.title, *section.parts))
        lines.append(f"- {own}" + f" — {' · '.join(inner)}" * (len(inner) > 1))
    return "\n".join(lines)


def _key(site: Any) -> tuple[str, str, str]:
    return site.sweep, site.landscape, site.species


def _first(read: dict[str, pd.DataFrame], paper: bool) -> Any:
    """The case that the report opens on. For the paper, that has μ*(K) up to the largest K."""
    sites = list(read["landscapes"].groupby("sweep").head(MAX_LANDSCAPES).itertuples())
    fits = read["scaling"].query("status == 'ok'").nlargest(int(paper), "K_max")
    return next((site for site in sites if _key(site) in map(_key, fits.itertuples())), sites[0])


def _case(
    site: Any, own: dict[str, pd.DataFrame], figures: dict[str, str]
) -> tuple[list[str], dict[str, list[str]]]:
    def figure(*kinds: str) -> list[str]:
        return [figures.pop(kind) for kind in kinds if kind in figures]

    capacities = sorted({K for name in ("extinction", "optimum", "viability") for K in own[name].K})
    foremost = ["choices", *["optimum"] * (len(capacities) > 1), "time", "optimum"]
    lead = [opening.in_short(site, own), *figure(next((k for k in foremost if k in figures), ""))]
    searched = {capacities[-1], *own["optimum"].K[own["optimum"].status == "ok"]}
    by_year: list[str] = []
    for K in capacities[::-1][:MAX_K]:
        risk, points, today = (own[n][own[n].K == K] for n in ("risk", "viability", "today"))
        by_year += risks.describe(site, risk, points, today, summed_up=K in searched)
    plan = list(plans.describe(site, own["plans"]))
    lifetime = [*answers.headline(site, own, rate=False)] * opening.has_risk(own)
    doubts = [*answers.disagreements(own["extinction"]), *caveats.warnings(site, capacities, own)]
    found = {
        "The plan": [*plan[:1], *figure("plan"), *plan[1:]] * bool(plan),
        "The risk": [*by_year, *figure("risk", "outlook", "stages", "cases")],
        "The lifetime": [*lifetime, *answers.tables(site, own), *figure(*OF_SWEEPS)],
        "What to protect": [
            *protection.ranking(site, own["importance"]),
            *protection.large_patches(site, own["sensitivity"], capacities[-1]),
        ],
        "Scenarios": list(
            protection.scenarios(site, own["scenarios"], stored.at_horizon(own["today"]).t.max())
        ),
        "The fit": [*uncertainty.fit(site, own["draws"], own["checks"]), *figure("fit")],
        "The life cycle": [*life_cycle.describe(site), *figure("cycle")],
        "Skipped and doubtful": _listed(doubts),
        "What was read and assumed": [
            *_listed(caveats.account(site)),
            *filter(None, [caveats.assumed(site)]),
        ],
    }
    return lead, {title: blocks for title, blocks in found.items() if blocks}


def _listed(lines: list[str]) -> list[str]:
    return ["\n".join(f"- {line}" for line in lines)] * bool(lines)


def _paper(read: dict[str, pd.DataFrame], study: Study) -> Iterator[str]:
    stems = [stem for stem in ("fig1", "fig2", "fig3") if stem in study.figures]
    if rows := list(
        claims.compared(read, [name for stem in stems for name in study.figures[stem]["sweeps"]])
    ):
        yield markup.table(["Khasin, Meerson, Khain and Sander", "This run"], rows)
    if stems:
        yield " ".join(markup.figure(stem, CAPTIONS[stem]) for stem in stems)
