"""The patch table: names, capacities and positions, and which patches are kept."""

from collections.abc import Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array

from metapop.errors import InputError, some
from metapop.fielddata import account, coordinates
from metapop.fielddata.coordinates import Positions
from metapop.fielddata.table import Column, Index, Table, asked_for
from metapop.model.landscape import Landscape
from metapop.model.links import Array, Links


class Patches:
    def __init__(
        self,
        path: Path,
        capacity: Column,
        id: Column | None,
        sheet: str | None,
        axes: dict[str, Column],
    ) -> None:
        self.path, self.table = (
            path,
            (table := Table(path, asked_for(capacity, id, *axes.values()), sheet)),
        )
        column = table.column(capacity, "capacity")
        taken = [column, *(table.column(own, key) for key, own in axes.items())]
        if len(set(taken)) < len(taken):
            raise table.sheet.error(
                "The capacity and the coordinates need a column each. Change one."
            )
        self.size, named = table.numbers(column), table.id_column(id, taken)
        self.index, self.kept = Index(table.names(named)), np.ones(len(self.size), bool)
        self.positions: Positions | None = None
        names = "numbered in order" if named is None else f"names from {table.title(named)}"
        account.say(path, f"{names}, capacity from {table.title(column)}")

    @property
    def names(self) -> list[str]:
        return [name for name, kept in zip(self.index.names, self.kept, strict=True) if kept]

    def drop(self, rows: np.ndarray, reason: str, path: Path) -> None:
        if names := [self.index.names[k] for k in rows]:
            count = f"{len(names)} patch{'es' * (len(names) > 1)}"
            account.warn(path, f"dropped {count} {reason}: {some(names, 100)}.")
            self.kept[rows] = False

    def drop_empty(self, allowed: bool) -> None:
        size = self.size
        for k in np.flatnonzero((size < 0) | np.isinf(size)).tolist():
            raise self._error(k, f"has the capacity {size[k]:g}. Give a positive number.")
        for k in (empty := np.flatnonzero(~(size > 0))).tolist():
            if not allowed or len(empty) == len(size):
                problem = "a capacity of 0" if size[k] == 0 else "no capacity"
                mend = "Give it one, or set drop_empty to true to leave such patches out."
                raise self._error(k, f"has {problem}. {mend}")
        self.drop(empty, "of missing or zero capacity", self.path)

    def locate(
        self,
        file: str | PathLike[str] | None,
        sheet: str | None,
        axes: dict[str, Column],
        needed: bool,
        drop: bool,
    ) -> None:
        """Positions that are not `needed` and were not asked for serve only the map."""
        if file is not None:
            found = coordinates.from_file(Path(file), axes, self.index, sheet)
        elif axes or needed:
            found = coordinates.from_table(self.table, coordinates.find_columns(self.table, axes))
        else:
            with suppress(InputError):
                found = coordinates.from_table(self.table, coordinates.find_columns(self.table, {}))
                self.positions = found if found.found[self.kept].all() else None
            return
        lost = np.flatnonzero(self.kept & ~found.found)
        if len(lost) and not (drop and len(lost) < self.kept.sum()):
            mend = "or set drop_empty to true to leave such patches out."
            name = self.index.names[lost[0]]
            if file is not None:
                raise InputError(f"{file}: Patch '{name}' has no position. Add it, {mend}")
            raise self.table.sheet.error(
                f"A coordinate is missing. Fill it in, {mend}", self.table.rows[lost[0]]
            )
        self.drop(lost, "without coordinates", Path(file or self.path))
        self.positions = found

    def landscape(self, links: Links, directed: bool, keep_all: bool) -> Landscape:
        size, n = self.size[self.kept], links.n
        self.table.report_unused()
        span = f"from {size.min():.4g} to {size.max():.4g}"
        account.say(self.path, f"patches: {n:,}, with capacities {span}")
        return Landscape(
            size / size.max(),
            coo_array((links.weight, (links.source, links.target)), (n, n)),
            directed=directed,
            keep_all=keep_all,
            names=self.names,
            positions=self.positions.of(self.kept).flat() if self.positions else None,
        )

    def column(self, wanted: Column, names: Sequence[str]) -> Array:
        """Another column, for the patches `names`."""
        rows = [self.index.require(name, self.table.sheet.error) for name in names]
        values = self.table.numbers(self.table.column(wanted, "column"))
        for k in rows:
            if not 0 <= values[k] < np.inf:
                raise self._error(
                    k, f"needs a number of 0 or more in column '{wanted}'. Fill it in."
                )
        return values[rows]

    def _error(self, k: int, problem: str) -> InputError:
        return self.table.sheet.error(
            f"Patch '{self.index.names[k]}' {problem}", self.table.rows[k]
        )
