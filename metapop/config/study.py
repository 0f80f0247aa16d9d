"""A checked config made concrete: each sweep's landscapes, values and options."""

import hashlib
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from metapop.config.actions import ListedError, checked_actions, checked_budget
from metapop.config.files import ConfigFiles
from metapop.config.landscapes import FieldData, labels_of, locate
from metapop.config.schema import NamedMatrix, Settings, SweepConfig
from metapop.config.species import FromColumn, Variant
from metapop.config.values import Column, Location, Span
from metapop.errors import InputError, some
from metapop.fielddata import account
from metapop.fielddata.census import from_file as read_counts
from metapop.model.actions import Action
from metapop.model.arguments import checked, require_whole
from metapop.model.census import checked_census
from metapop.model.changes import Change
from metapop.model.landscape import Landscape
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.model.species import PAPER
from metapop.questions.fit.problem import Problem
from metapop.solvers.options import Cost, Options

PAPER_LABEL = "paper"
WORDS = ("crowding", "scope")  # an axis that ends so has a column of text, and any other of numbers

FORESIGHT = 10.0  # seconds that the plan may spend on a sweep's rough lifetimes


@dataclass(frozen=True)
class Place:
    """A landscape as a sweep knows it. `label` is unique within the sweep."""

    label: str
    network: str
    landscape: Landscape
    notes: tuple[str, ...] = ()
    column: Callable[[Column], Array] | None = None
    dispersal: float | None = None


@dataclass(frozen=True)
class Site:
    """A species in a place. `process` lacks only K and μ, and `species` is its label."""

    place: Place
    species: str
    varied: dict[str, float | str | None]
    process: Process
    scenarios: dict[str, Change] = field(default_factory=dict)
    account: tuple[str, ...] = ()  # what was read of the species and the census
    today: Process | None = None  # at `mu_today`
    fit: Problem | None = None  # of a census, at the largest K
    actions: tuple[Action, ...] = ()
    budget: float = 0.0

    @property
    def landscape(self) -> Landscape:
        return self.place.landscape

    @property
    def label(self) -> str:
        return case_label(self.place.label, self.species)


@dataclass(frozen=True)
class Sweep:
    config: SweepConfig
    sites: list[Site]
    K: list[float]
    mu: list[float]
    times: list[float]
    options: Options

    @property
    def name(self) -> str:
        return self.config.name

    @property
    def uncertain(self) -> bool:
        """Then it asks for risks alone."""
        return any(site.process.uncertain or site.fit for site in self.sites)

    @property
    def horizon(self) -> float | None:
        by_risk = self.uncertain or self.config.mu_today is not None or self.config.actions
        return self.config.horizon or (max(self.times, default=None) if by_risk else None)

    def judged(self, site: Site, K: float) -> list[Process]:
        """At today's rate, or else at the middle one of the sweep's, if it has any."""
        if site.today:
            return [replace(site.today, K=K)]
        inner = [mu for mu in self.mu if 0 < mu < math.inf] or self.mu
        return [replace(site.process, K=K, mu=mu) for mu in inner[len(inner) // 2 :][:1]]

    def ranked(self, site: Site, K: float) -> list[Process]:
        if isinstance(self.config.importance, bool):
            return self.judged(site, K) * self.config.importance
        return [replace(site.process, K=K, mu=mu) for mu in sorted(set(self.config.importance))]

    @property
    def sensitive_mu(self) -> list[float]:
        return [mu for mu in self.mu if self.config.sensitivity and 0 < mu < float("inf")]


def sweeps(files: ConfigFiles) -> list[Sweep]:
    found = []
    for k, config in enumerate(files.config.sweeps):
        own = Settings.model_fields.keys() & config.model_fields_set
        s = files.config.model_copy(update={key: getattr(config, key) for key in own})
        budget = Cost(s.max_seconds, s.max_memory_gb)
        options = Options(s.error, s.seed, s.solver, budget, min(FORESIGHT / config.size, 1))
        at = "sweeps", k
        places = [*dict.fromkeys(_grid(config, files, at)), *_field(config, files, at)]
        sites = [
            site
            for place, label in zip(places, _unique(place.label for place in places), strict=True)
            for site in _noted_sites(config, replace(place, label=label), files, at)
        ]
        sweep = Sweep(
            config, sites, _axis(config.K), _axis(config.mu), _axis(config.times), options
        )
        if sweep.uncertain and not (sweep.times or config.horizon):
            raise files.error(
                at, "Uncertain numbers give a risk, and no T. Add times, or a horizon."
            )
        if config.horizon and (sweep.uncertain or config.actions or config.mu_today is not None):
            sweep = replace(sweep, times=sorted({*sweep.times, config.horizon}))
        if config.mu_today is not None and not sweep.times:
            sweep = replace(sweep, mu=sorted({*sweep.mu, config.mu_today}))
        found.append(sweep)
    return found


def case_label(landscape: str, species: str) -> str:
    return landscape if species == PAPER_LABEL else f"{landscape}; {species}"


def slug(name: str) -> str:
    """A name as part of a file name: itself if it is plain, or else a plain form and a hash."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", name):
        return name
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = "-".join(re.findall(r"[A-Za-z0-9]+", plain))[:40]
    return f"{words}-{hashlib.sha256(name.encode()).hexdigest()[:8]}".lstrip("-")


def _axis(spans: Iterable[Span]) -> list[float]:
    return sorted({value for span in spans for value in span.values()})


def _grid(config: SweepConfig, files: ConfigFiles, at: Location) -> Iterator[Place]:
    for k, entry in enumerate(config.kappa):
        for kappa in entry.values() if isinstance(entry, Span) else [entry]:
            for n, network in enumerate(config.network):
                name, links = None, network
                if isinstance(network, NamedMatrix):
                    name, links = network.name, network.matrix
                elif isinstance(network, list) and len(config.network) > 1:
                    name = f"matrix {n + 1}"
                try:
                    landscape = Landscape(
                        kappa, links, directed=config.directed, keep_all=config.keep_all
                    )
                except InputError as error:
                    given = "network" in config.model_fields_set
                    message = f"With network[{n}]: {error}" if given else str(error)
                    raise files.error((*at, "kappa", k), message) from None
                name = name or landscape.network
                label = f"κ = {some([f'{value:.6g}' for value in landscape.kappa])}"
                if landscape.n_patches > 6 and len(config.kappa) == 1:
                    label = f"{landscape.n_patches} patches"
                plain = landscape.n_patches < 3 and len(config.network) == 1 and not config.directed
                yield Place(label if plain else f"{label}; {name}", name, landscape)


def _field(config: SweepConfig, files: ConfigFiles, at: Location) -> list[Place]:
    folder = files.source("sweeps").path.parent
    defaults = {"directed": config.directed, "keep_all": config.keep_all}
    entries: list[FieldData] = []
    surveys = []
    for k, given in enumerate(config.landscapes):
        try:
            if (entry := given.completed(folder, defaults)) not in entries:
                entries.append(entry)
                surveys.append(entry.read())
        except InputError as error:
            raise files.error((*at, "landscapes", k), str(error)) from None
    return [
        Place(label, landscape.network, landscape, doubts, column, entry.dispersal)
        for label, entry, (landscape, doubts, column) in zip(
            labels_of(entries), entries, surveys, strict=True
        )
    ]


def _noted_sites(config: SweepConfig, place: Place, files: ConfigFiles, at: Location) -> list[Site]:
    """The sites, whose place also notes any doubt about the files and columns that they read."""
    sites, notes = [], list(place.notes)
    for k, entry in enumerate(config.species):
        for variant in entry.variants():
            with account.kept() as read:
                site = _site(config, place, k, variant, files, at)
            sites.append(replace(site, account=read.lines()))
            notes += read.doubts
    noted = replace(place, notes=tuple(dict.fromkeys(notes)))
    labels = zip(sites, _unique(site.species for site in sites), strict=True)
    return [replace(site, place=noted, species=label) for site, label in labels]


def _site(
    config: SweepConfig, place: Place, k: int, variant: Variant, files: ConfigFiles, at: Location
) -> Site:
    """For a variant of the k-th species."""

    @contextmanager
    def blamed(*where: str | int) -> Iterator[None]:
        try:
            yield
        except ListedError as error:
            raise files.error((*at, *where, error.k), error.reason) from None
        except InputError as error:  # its message begins with the key, if one is at fault
            key, index = re.findall(r"^(\w*)(?:\[(\d+)\])?", str(error))[0]
            if where[0] == "species" and key in SweepConfig.model_fields:
                where = (key, *([int(index)] if index else []))
            elif where[0] == "species" and len(where) == 2 and key in type(entry).model_fields:
                where += (key,)
            message = re.sub(r"^schedule\[\d+\]: ", "", str(error)) if where[1:] else str(error)
            raise files.error((*at, *where), message) from None

    def resolved(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: resolved(inner) for key, inner in value.items()}
        if not isinstance(value, FromColumn):
            return value
        if place.column is None:
            raise InputError("A column needs a patch table. Use landscapes, or list the values.")
        return place.column(value.column)

    entry, given, dated, changes = config.species[k], {}, {}, {}
    folder = files.source("sweeps").path.parent
    for key, value in variant.arguments.items():
        with blamed("species", k, key):
            given[key] = resolved(value)
    for key in ("start", "threshold", "habitat", "schedule"):
        with blamed(key):
            dated[key] = resolved(getattr(config, key))
    with blamed("species", k):
        species = entry.made(given, folder)
        process = checked(place.landscape, max(_axis(config.K)), 0, species, **dated)
        require_whole(process, "times", _axis(config.times))
        require_whole(process, "horizon", config.horizon or 0)
    today = fit = None
    if config.mu_today is not None:
        with blamed("mu_today"):
            today = checked(place.landscape, process.K, config.mu_today, species, **dated)
    if config.census:
        with blamed("census"):
            past = checked(place.landscape, process.K, config.mu_today, species, dated["start"])
            fit = _problem(config, past, folder)
    for s, scenario in enumerate(config.scenarios):
        with blamed("scenarios", s):
            changes[scenario.name] = scenario.change(process, resolved)
    actions: tuple[Action, ...] = ()
    budget = 0.0
    if config.actions:
        with blamed("actions"):
            horizon = config.horizon or max(_axis(config.times))
            actions = checked_actions(config.actions, process, horizon, folder, resolved)
        with blamed("budget"):
            budget = checked_budget(config.budget, actions)
    varied = {key: v if _fits_a_column(key, v) else None for key, v in variant.varied.items()}
    plain = PAPER_LABEL if species == PAPER else config.name
    label = _label(entry.name, variant) or plain
    return Site(place, label, varied, process, changes, (), today, fit, actions, budget)


def _problem(config: SweepConfig, past: Process, folder: Path) -> Problem:
    """The threshold, habitat and schedule are for the time after it."""
    given = config.census
    census = read_counts(locate(given.file, folder), past.landscape, given.sheet)
    kept = census.years <= (math.inf if given.until is None else given.until)
    census = checked_census(
        {"years": census.years[kept], "counts": census.counts[kept]}, past.landscape
    )
    return Problem.of(past, census, given.detection, known="start" in config.model_fields_set)


def _fits_a_column(key: str, value: Any) -> bool:
    return isinstance(value, str if key.endswith(WORDS) else float)


def _label(name: str | None, variant: Variant) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, tuple | list):
            return f"[{some([shown(x) for x in value], 4)}]"
        return f"{value:.6g}" if isinstance(value, float) else str(getattr(value, "column", value))

    parts = [f"{key} = {shown(value)}" for key, value in variant.varied.items()]
    return ", ".join(filter(None, [name, *parts]))


def _unique(labels: Iterable[str]) -> Iterator[str]:
    """With a number on each label that is already taken."""
    seen: Counter[str] = Counter()
    for first in labels:
        label = first
        while seen[label.casefold()]:
            seen[first.casefold()] += 1
            label = f"{first} ({seen[first.casefold()]})"
        seen[label.casefold()] += 1
        yield label
