"""Files that appear whole or not at all, the record of them, and batches that prove it."""

import hashlib
import json
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from metapop.sweep import Record
from metapop.sweep.tasks import digest

DRAFT = re.compile(r"\.[0-9a-f]{32}\.part")
Written = set[tuple[str, str]]  # a name within the results folder, and a checksum that it has had


@dataclass(frozen=True)
class Folders:
    """Where a study's files are. All studies in a working directory share the last three."""

    results: Path = Path("results")
    batches: Path = Path("results/batches")
    logs: Path = Path("results/logs")
    orders: Path = Path(".snakemake/metapop")  # what each job is to do; written anew by every run

    @property
    def record(self) -> Path:
        """Lists what was written into `results`."""
        return self.results / ".metapop/written"

    @property
    def stamp(self) -> Path:
        """Says which plan the tables follow."""
        return self.results / ".metapop/stamp.json"

    @property
    def needs(self) -> Path:
        """Tells the other studies which batches this one rests on."""
        return self.batches / "studies" / f"{digest(self.results.as_posix())[:16]}.json"

    @property
    def signal(self) -> Path:
        return self.orders / f"{self.needs.stem}.signal"

    def listed(self) -> list[str]:
        return [str(folder) for folder in astuple(self)]


_folders: ContextVar[Folders] = ContextVar("folders")


def folders() -> Folders:
    return _folders.get(Folders())


@contextmanager
def using(own: Folders | list[str]) -> Iterator[None]:
    """A parent workflow may hold several studies, so the folders are no constants."""
    token = _folders.set(own if isinstance(own, Folders) else Folders(*map(Path, own)))
    try:
        yield
    finally:
        _folders.reset(token)


class DamagedError(Exception):
    """A stored file is not as it was written."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is damaged. Run snakemake again to rebuild it.")


@contextmanager
def whole(path: Path | str, durable: bool = True) -> Iterator[Path]:
    """A temporary file to write, which takes the place of `path` once it is complete."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield draft
        if durable:
            with draft.open("rb+") as file:
                os.fsync(file)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def output(path: Path) -> Iterator[Path]:
    """As `whole`, for a file in the results folder.

    It is recorded before it appears, so a run that is killed leaves none that looks like a user's.
    """
    with whole(path) as draft:
        yield draft
        record({(path.relative_to(folders().results).as_posix(), checksum(draft))})


def record(written: Written) -> None:
    """One write to the end of the file, so that jobs side by side need no lock.

    It begins a new line, in case the last was cut short.
    """
    path = folders().record
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab", buffering=0) as file:
        file.write("".join(f"\n{sha}  {name}" for name, sha in sorted(written)).encode())
        os.fsync(file)


def read_record() -> Written:
    text = folders().record.resolve().read_text(encoding="utf-8", errors="replace")
    return {(name, sha) for sha, name in re.findall(r"(?m)^([0-9a-f]{64})  (.+)$", text)}


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def leave(order: object) -> str:
    """Leave JSON for a job, and return a name that changes when its content does.

    Jobs get this name as their parameter, because the report shows parameters without escaping.
    """
    text = json.dumps(order)
    name = digest(text)[:16]
    with whole(folders().orders / f"{name}.json", durable=False) as draft:
        draft.write_text(text)
    return name


def fetch(name: str) -> Any:
    return json.loads((folders().orders / f"{name}.json").read_text())


def write_batch(path: Path, records: dict[str, Record]) -> None:
    """The SHA-256 of the second line, and then the records by key, as JSON."""
    body = json.dumps(records).encode()
    with whole(path) as draft:
        draft.write_bytes(hashlib.sha256(body).hexdigest().encode() + b"\n" + body)


def read_batch(path: Path) -> dict[str, Record]:
    sha, _, body = path.read_bytes().partition(b"\n")
    if sha != hashlib.sha256(body).hexdigest().encode():
        raise DamagedError(path)
    return json.loads(body)
