"""A checked config made concrete: each sweep's landscapes, values and options."""

import hashlib
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from metapop.config.files import ConfigFiles, Location
from metapop.config.schema import FieldData, NamedMatrix, Settings, Span, SweepConfig
from metapop.errors import InputError, some
from metapop.fielddata.read import DroppedWarning, read_landscape
from metapop.model.landscape import Landscape
from metapop.solvers.point import Cost, Options

_FILES = ("patches", "edges", "weights", "distances", "graphml", "coordinates")


@dataclass(frozen=True)
class Site:
    """A landscape as a sweep knows it. `label` is unique within the sweep."""

    label: str
    network: str
    landscape: Landscape
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sweep:
    config: SweepConfig
    sites: list[Site]
    K: list[float]
    mu: list[float]
    options: Options

    @property
    def name(self) -> str:
        return self.config.name

    @property
    def sensitive_mu(self) -> list[float]:
        return [mu for mu in self.mu if self.config.sensitivity and 0 < mu < float("inf")]


def sweeps(files: ConfigFiles) -> list[Sweep]:
    found = []
    for k, config in enumerate(files.config.sweeps):
        own = Settings.model_fields.keys() & config.model_fields_set
        s = files.config.model_copy(update={key: getattr(config, key) for key in own})
        options = Options(s.error, s.seed, s.solver, Cost(s.max_seconds, s.max_memory_gb))
        sites = [*_grid(config, files, ("sweeps", k)), *_field(config, files, ("sweeps", k))]
        found.append(Sweep(config, _unique(sites), _axis(config.K), _axis(config.mu), options))
    return found


def slug(name: str) -> str:
    """A name as part of a file name: itself if it is plain, or else a plain form and a hash."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", name):
        return name
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = "-".join(re.findall(r"[A-Za-z0-9]+", plain))[:40]
    return f"{words}-{hashlib.sha256(name.encode()).hexdigest()[:8]}".lstrip("-")


def _axis(spans: Iterable[Span]) -> list[float]:
    return sorted({value for span in spans for value in span.values()})


def _grid(config: SweepConfig, files: ConfigFiles, at: Location) -> Iterator[Site]:
    for k, entry in enumerate(config.kappa):
        for kappa in entry.values() if isinstance(entry, Span) else [entry]:
            for n, network in enumerate(config.network):
                name, links = None, network
                if isinstance(network, NamedMatrix):
                    name, links = network.name, network.matrix
                elif isinstance(network, list) and len(config.network) > 1:
                    name = f"matrix {n + 1}"
                try:
                    landscape = Landscape(kappa, links)
                except InputError as error:
                    given = "network" in config.model_fields_set
                    message = f"With network[{n}]: {error}" if given else str(error)
                    raise files.error((*at, "kappa", k), message) from None
                name = name or landscape.network
                label = f"κ = {some([f'{value:.6g}' for value in landscape.kappa])}"
                if landscape.n_patches > 6 and len(config.kappa) == 1:
                    label = f"{landscape.n_patches} patches"
                plain = landscape.n_patches < 3 and len(config.network) == 1
                yield Site(label if plain else f"{label}; {name}", name, landscape)


def _field(config: SweepConfig, files: ConfigFiles, at: Location) -> Iterator[Site]:
    for k, entry in enumerate(config.landscapes):
        try:
            yield _read(entry, files.source("sweeps").path.parent)
        except InputError as error:
            raise files.error((*at, "landscapes", k), str(error)) from None


def _read(entry: FieldData, folder: Path) -> Site:
    options = {key: value for key, value in entry if key != "name" and value is not None}
    options |= {key: _locate(options[key], folder) for key in _FILES if key in options}
    with warnings.catch_warnings(record=True, action="always") as caught:
        landscape = read_landscape(**options)
    notes = tuple(str(w.message) for w in caught if w.category is DroppedWarning)
    return Site(entry.name or Path(entry.patches).stem, landscape.network, landscape, notes)


def _locate(name: str, folder: Path) -> Path:
    """A data file lies beside the config, or in the working directory."""
    path = Path.home() / name[2:] if name.startswith("~/") else Path(name)
    beside = folder / path
    try:
        if path.exists() and beside.exists() and not path.samefile(beside):
            raise InputError(f"Both {beside} and {path.absolute()} exist. Give the full path.")
        return path if path.exists() else beside
    except OSError:
        return beside  # reading it will say what is wrong


def _unique(sites: list[Site]) -> list[Site]:
    """Without repeats, and with a number on each label that is already taken."""
    seen: Counter[str] = Counter()
    found = []
    for site in dict.fromkeys(sites):
        label = site.label
        while seen[label.casefold()]:
            seen[site.label.casefold()] += 1
            label = f"{site.label} ({seen[site.label.casefold()]})"
        seen[label.casefold()] += 1
        found.append(replace(site, label=label))
    return found
