"""From files of projection matrices to a LifeCycle."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from metapop.errors import DroppedWarning, InputError, some
from metapop.fielddata import account
from metapop.fielddata.landscapes.index import Index
from metapop.fielddata.matrices.file import Matrix, read_matrix
from metapop.model import projection
from metapop.model.entries import is_list
from metapop.model.life_cycle import MAX_MATRICES, ROUNDING, LifeCycle, among_stages, stage_names
from metapop.model.links import Array

File = str | os.PathLike[str] | Mapping[str, Any]
Files = File | Sequence[File] | None

MOST_ROUNDING = 0.011  # by which a column of survival that is given to two places may pass 1
TURNED = "looks transposed: entries must lead from a column to a row. If so, set transpose to true."


def read_life_cycle(
    matrix: Files = None,
    *,
    survival: Files = None,
    fecundity: Files = None,
    young: Sequence[str] | None = None,
    parents: Sequence[str] | None = None,
    stages: Sequence[str] | None = None,
    sheet: str | Sequence[str] | None = None,
    transpose: bool = False,
    **keywords: Any,
) -> LifeCycle:
    """Read a life cycle from CSV files or sheets. It also takes the keywords of `LifeCycle`.

    A warning names what looks wrong. docs/life-cycles.md describes the files.

    Parameters
    ----------
    matrix
        A projection matrix, or a list of yearly ones.
    survival, fecundity
        In its place, a file or a list of yearly files for each.
    young, parents
        In a `matrix`, the entries from `parents` to `young` are fecundity, and all others survival.
        By default the first stage is young, and the others are parents.
    stages
        Their names, in place of the labels in the files. With neither, they are "1", "2", ….
    sheet
        That of every workbook, or a list of yearly sheets. A file with a sheet of its own is given
        as {"file": ..., "sheet": ...}.
    transpose
        The files lead from row to column.
    """
    given = {"matrix": matrix, "survival": survival, "fecundity": fecundity, "young": young}
    given |= {"parents": parents, "stages": stages, "sheet": sheet}
    with account.kept() as read:
        cycle = from_files(**given, transpose=transpose, **keywords)
    read.warn_of_doubts()
    return cycle


def from_files(
    matrix: Any = None, survival: Any = None, fecundity: Any = None, young: Any = None,
    parents: Any = None, stages: Any = None, sheet: Any = None, transpose: Any = False,
    **keywords: Any,
) -> LifeCycle:  # fmt: skip
    """What it reads and doubts goes into the account."""
    apart = survival is not None, fecundity is not None
    if apart != (matrix is None,) * 2:
        raise InputError("matrix: Give either that, or both survival and fecundity.")
    if matrix is None and (young is not None or parents is not None):
        raise InputError("young and parents divide a single matrix. Leave them out.")
    first = _read("survival", survival, sheet) if matrix is None else _read("matrix", matrix, sheet)
    second = _read("fecundity", fecundity, sheet) if matrix is None else []
    names, values = _aligned([*first, *second], stages)
    values = values.transpose(0, 2, 1) if transpose else values
    U, F = values[: len(first)], values[len(first) :]
    births: np.ndarray = np.zeros(U.shape[1:], bool)
    if matrix is not None:
        young = among_stages("young", names[:1] if young is None else young, names)
        parents = names[1:] if parents is None else among_stages("parents", parents, names)
        births = np.outer(np.isin(names, young), np.isin(names, parents))
        account.say(
            first[0].path, f"fecundity leads from {some(parents) or 'none'} to {some(young)}"
        )
        F = U * births
    U = np.array([_survival(A, births, file, names) for A, file in zip(U, first, strict=True)])
    if projection.looks_transposed(U.mean(axis=0) + F.mean(axis=0)):
        account.warn(first[0].path, f"it {TURNED}")
    elif not F.any():
        account.warn(first[0].path, "it has no fecundity. Check young and parents.")
    with warnings.catch_warnings(action="ignore", category=DroppedWarning):  # that has been said
        U, F = (M[0] if len(M) == 1 else M for M in (U, F))
        return LifeCycle(names, U, F, **keywords)


def _read(key: str, given: Any, sheet: Any) -> list[Matrix]:
    sources = []
    for file in given if is_list(given) else [given]:
        own = dict(file) if isinstance(file, Mapping) else {"file": file}
        path, names = own.pop("file", None), own.pop("sheet", sheet)
        if own or not isinstance(path, str | os.PathLike):
            raise InputError(f"{key} must name a file, or a list of files, not {str(file)[:60]}.")
        for name in names if is_list(names) else [names]:
            sources.append((Path(path), None if name is None else str(name)))
    if not 1 <= len(sources) <= MAX_MATRICES:
        raise InputError(f"{key} must name from 1 to {MAX_MATRICES} matrices.")
    return [read_matrix(*source) for source in sources]


def _aligned(files: list[Matrix], given: Any) -> tuple[tuple[str, ...], Array]:
    """The stages, and all matrices in their order."""
    model = next((file for file in files if file.stages), files[0])
    n, matrices = len(model.values), []
    names = model.stages or tuple(map(str, range(1, n + 1)))
    if given is not None:
        if len(given := stage_names(given)) != n:
            raise InputError(f"stages has {len(given)} names, but {model.path} has {n} stages.")
        places = list(map(Index(model.stages).find, given)) if model.stages else []
        if set(places) == set(range(n)):
            model = model._replace(stages=given)
        elif any(place not in (None, k) for k, place in enumerate(places)):
            raise InputError(
                f"stages are {some(given)}, but {model.path} has {some(model.stages)}. "
                "List them in its order, or name them all as it does."
            )
        names = given
    for file in files:
        order = list(map(Index(file.stages).find, model.stages)) if file.stages else list(range(n))
        if len(file.values) != n or set(order) != set(range(n)):
            theirs = some(file.stages) or f"{len(file.values)} stages"
            raise InputError(
                f"{file.path} has {theirs}, but {model.path} has {some(model.stages) or n}. "
                "Give all matrices the same stages."
            )
        matrices.append(file.values[np.ix_(order, order)])  # type: ignore[arg-type]
        account.say(file.path, f"a matrix of the stages {some(names, 20)}")
    return names, np.array(matrices)


def _survival(A: Array, births: np.ndarray, file: Matrix, stages: Sequence[str]) -> Array:
    def excess(U: Array) -> np.ndarray:
        allowed = (file.rounding * np.count_nonzero(U, axis=0)).clip(ROUNDING, MOST_ROUNDING)
        return U.sum(axis=0) > 1 + allowed

    sums = (U := A * ~births).sum(axis=0)
    for k in np.flatnonzero(excess(U)).tolist():
        mend = "Lower it to 1 or less."
        if births.any() or len(A) == 1:
            mend = (
                "If some of it is fecundity, name its rows as young and its columns as parents, "
                "or give survival and fecundity in files of their own."
            )
        turned = f" It {TURNED}" * (not excess(A.T * ~births).any())
        raise InputError(
            f"{file.path}: The survival in the column '{stages[k]}' sums to {sums[k]:.4g}, which "
            f"is more than 1. {mend}{turned}"
        )
    for k in np.flatnonzero(sums > 1 + 1e-9).tolist():
        account.say(file.path, f"survival of {stages[k]} is rounded down from {sums[k]:.6g} to 1")
    return U / np.maximum(sums, 1)
