"""A checked config made concrete: each sweep's landscapes, values and options."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from metapop.config.files import ConfigFiles, Location
from metapop.config.landscapes import FieldData, labels_of
from metapop.config.schema import NamedMatrix, Settings, SweepConfig
from metapop.config.species import FromColumn, SpeciesConfig, Variant
from metapop.config.values import Column, Span
from metapop.errors import InputError, some
from metapop.fielddata import account
from metapop.model.changes import Change
from metapop.model.landscape import Landscape
from metapop.model.links import Array
from metapop.model.arguments import checked
from metapop.model.process import Process
from metapop.model.species import KEYS, PAPER, Species
from metapop.solvers.options import Cost, Options

PAPER_LABEL = "paper"

FORESIGHT = 10.0  # seconds that the plan may spend on a sweep's rough lifetimes


@dataclass(frozen=True)
class Place:
    """A landscape as a sweep knows it. `label` is unique within the sweep."""

    label: str
    network: str
    landscape: Landscape
    notes: tuple[str, ...] = ()
    column: Callable[[Column], Array] | None = None


@dataclass(frozen=True)
class Site:
    """A species in a place. `process` lacks only K and μ, and `species` is its label."""

    place: Place
    species: str
    varied: dict[str, float | str | None]
    process: Process
    scenarios: dict[str, Change] = field(default_factory=dict)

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
    def ranked_mu(self) -> list[float]:
        """Where patches are ranked: at the rates given, or at the middle one of the sweep's."""
        if not isinstance(self.config.importance, bool):
            return sorted(set(self.config.importance))
        inner = [mu for mu in self.mu if 0 < mu < float("inf")] or self.mu
        return inner[len(inner) // 2 :][: self.config.importance]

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
        found.append(
            Sweep(config, sites, _axis(config.K), _axis(config.mu), _axis(config.times), options)
        )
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
        Place(label, landscape.network, landscape, doubts, column)
        for label, (landscape, doubts, column) in zip(labels_of(entries), surveys, strict=True)
    ]


def _noted_sites(config: SweepConfig, place: Place, files: ConfigFiles, at: Location) -> list[Site]:
    """The sites, whose place also notes any doubt about the columns that they read."""
    with account.kept() as read:
        sites = _sites(config, place, files, at)
    noted = replace(place, notes=(*place.notes, *read.doubts))
    return [replace(site, place=noted) for site in sites]


def _sites(config: SweepConfig, place: Place, files: ConfigFiles, at: Location) -> list[Site]:
    def resolved(value: Any, *key: str | int) -> Any:
        if not isinstance(value, FromColumn):
            return value
        try:
            if place.column is None:
                raise InputError(
                    "A column needs a patch table. Use landscapes, or list the values."
                )
            return place.column(value.column)
        except InputError as error:
            raise files.error((*at, *key), str(error)) from None

    sites, start, K = [], resolved(config.start, "start"), max(_axis(config.K))
    for k, entry in enumerate(config.species):
        for variant in entry.variants():
            given = {key: resolved(v, "species", k, key) for key, v in variant.arguments.items()}
            try:
                species = Species(**given)
                process = checked(place.landscape, K, 0, species, start, config.threshold)
            except InputError as error:  # its message begins with the key, if one is at fault
                key = re.split(r"\W", str(error))[0]
                where = [key] if key in ("start", "threshold") else ["species", k, *{key} & {*KEYS}]
                raise files.error((*at, *where), str(error)) from None
            varied = {
                key: v if isinstance(v, float | str) else None for key, v in variant.varied.items()
            }
            changes = {}
            for s, scenario in enumerate(config.scenarios):
                try:
                    changes[scenario.name] = scenario.change(process)
                except InputError as error:
                    raise files.error((*at, "scenarios", s), str(error)) from None
            label = _label(config, entry, variant, species)
            sites.append(Site(place, label, varied, process, changes))
    labels = _unique(site.species for site in sites)
    return [replace(site, species=label) for site, label in zip(sites, labels, strict=True)]


def _label(config: SweepConfig, entry: SpeciesConfig, variant: Variant, species: Species) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, tuple):
            return f"[{some([f'{x:g}' for x in value], 4)}]"
        return f"{value:.6g}" if isinstance(value, float) else str(getattr(value, "column", value))

    parts = [f"{key} = {shown(value)}" for key, value in variant.varied.items()]
    plain = PAPER_LABEL if species == PAPER else config.name
    return ", ".join(filter(None, [entry.name, *parts])) or plain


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
