"""An account of what was read from each file, and of what was left out."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from metapop.errors import DroppedWarning


@dataclass
class Account:
    facts: dict[str, list[str]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def lines(self) -> tuple[str, ...]:
        return tuple(
            f"{name}: {'; '.join(dict.fromkeys(own))}." for name, own in self.facts.items()
        )

    def warn_of_doubts(self, stacklevel: int = 2) -> None:
        """Each once. `stacklevel` counts from the caller, as for `warnings.warn`."""
        for doubt in dict.fromkeys(self.doubts):
            warnings.warn(doubt, DroppedWarning, stacklevel=stacklevel + 1)


_current: ContextVar[Account | None] = ContextVar("account", default=None)


@contextmanager
def kept() -> Iterator[Account]:
    token = _current.set(account := Account())
    try:
        yield account
    finally:
        _current.reset(token)


def say(path: Path, fact: str) -> None:
    if account := _current.get():
        account.facts.setdefault(path.name, []).append(fact)


def warn(path: Path, doubt: str) -> None:
    if account := _current.get():
        account.doubts.append(f"{path.name}: {doubt}")


def quoted(words: list[str]) -> list[str]:
    return [f"'{word[:40]}'" for word in words]
