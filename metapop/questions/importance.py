"""What losing each patch costs, and what enlarging it or building a corridor gains."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from metapop.errors import ConvergenceError, LimitError
from metapop.model.changes import Change
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.questions import risk
from metapop.solvers import deadline, methods
from metapop.solvers.options import Cost, Options
from metapop.solvers.simulation import cost as simulation

METHODS = ("auto", "master", "ssa", "guided", "patchwise")
CORRIDORS = 10
MAX_PATCHES = 500


@dataclass(frozen=True, kw_only=True)
class Importance:
    """Changes of ln T, or with a horizon of the risk, each with its error.

    `lose[i]` is for the loss of patch i and its links, and `enlarge[i]` for room for `extra` more
    individuals in it. `connect[k]` is for a corridor between the patches `corridors[k]`, which adds
    the weight of the strongest link. The errors of "patchwise" are rough, and not statistical.
    """

    lose: Array
    lose_error: Array
    enlarge: Array
    enlarge_error: Array
    extra: float
    corridors: list[tuple[int, int]]
    connect: Array
    connect_error: Array
    method: str
    message: str = ""


def plan(process: Process, horizon: float | None, method: str, options: Options) -> dict[str, Cost]:
    """The methods that may run, in their order. Raises LimitError if there is none."""
    if process.n_patches > MAX_PATCHES:
        raise LimitError(f"The ranking takes at most {MAX_PATCHES} patches. Use scenarios.")
    able, reasons, count = (
        {},
        [],
        2 * process.n_patches + 1 + min(CORRIDORS, process.n_patches**2 // 2),
    )
    share = _share(options, count)
    for name in METHODS[1:] if method == "auto" else (method,):
        try:
            if name == "ssa" and process.mu == math.inf:
                raise LimitError("It needs a finite mu.")
            if horizon:
                each = risk.plan(process, horizon, name, share)[name]
            elif name == "ssa":
                each = simulation.predict_plain(process, 100, share, sampled=True)
            else:
                each = methods.predict(process, name, share)
            each.require_within(share.budget)
            able[name] = Cost(count * each.seconds, each.memory_gb)
        except LimitError as error:
            reasons.append(
                f"'{name}' cannot rank these patches. {str(error).partition(' Methods that')[0]}"
            )
    if not able:
        raise LimitError(" ".join(reasons))
    return able


def find(
    process: Process, horizon: float | None, extra: float | None, method: str, options: Options
) -> Importance:
    n, extra = process.n_patches, extra or max(process.K / 10, 1)
    pairs, land = _corridors(process), process.landscape
    strongest = land.links.weight.max() if len(land.links.weight) else 1.0
    changes = [Change(remove=[i]) for i in range(n)] + [
        Change(enlarge={i: extra}) for i in range(n)
    ]
    changes += [Change(links={pair: land.M[pair] + strongest}) for pair in pairs]
    with options.timed():
        *others, last = plan(process, horizon, method, options)
        variants = {k: v for k, change in enumerate(changes) if (v := _alive(change, process))}
        ask = [process, *variants.values()], [np.arange(n), *(changes[k].kept(n) for k in variants)]
        for name in others:
            with (
                suppress(LimitError, ConvergenceError),
                deadline.within(1.2 * options.budget.seconds),
            ):
                found = _compare(*ask, horizon, name, options)
                break
        else:
            found = _compare(*ask, horizon, name := last, options)
        # Where nobody is left, T is 0 and the risk is 1.
        value, error = np.full(len(changes), -np.inf), np.zeros(len(changes))
        if horizon and len(variants) < len(changes):
            now = risk.curve(process, horizon, name, options).at(np.array([horizon]))
            value[:], error[:] = 1 - now.probability[0], now.error[0]
    value[list(variants)], error[list(variants)] = found
    return Importance(
        lose=value[:n],
        lose_error=error[:n],
        enlarge=value[n : 2 * n],
        enlarge_error=error[n : 2 * n],
        extra=extra,
        corridors=pairs,
        connect=value[2 * n :],
        connect_error=error[2 * n :],
        method=name,
        message="The ranking rests on the estimate 'patchwise'." * (name == "patchwise"),
    )


def ranks(values: Array, errors: Array) -> np.ndarray:
    """1 for the largest. A value within two errors of the first of its group is tied with it."""
    found, leader = np.zeros(len(values), int), -1
    for place, k in enumerate(np.argsort(-values, kind="stable").tolist(), 1):
        close = (
            leader >= 0 and values[k] + 2 * math.hypot(errors[k], errors[leader]) >= values[leader]
        )
        found[k], leader = (found[leader], leader) if close else (place, k)
    return found


def _compare(
    variants: list[Process],
    kept: list[np.ndarray],
    horizon: float | None,
    method: str,
    options: Options,
) -> tuple[Array, Array]:
    if method == "ssa":
        from metapop.questions import paired

        return paired.changes(variants, kept, horizon, options)
    share = replace(_share(options, len(variants) / 2), seed=np.random.default_rng(options.seed))

    def measure(process: Process) -> tuple[float, float]:
        if not horizon:
            time = methods.solve(process, method, share)
            return time.ln_T, time.ln_T_error or 0.0
        chance = risk.curve(process, horizon, method, share).at(np.array([horizon]))
        return chance.probability[0], chance.error[0]

    value, error = np.transpose([measure(variant) for variant in variants])
    change = value[1:] - value[0]
    if method == "patchwise":  # most of its error cancels, unless a patch is gone
        gone = np.array([len(own) < len(kept[0]) for own in kept[1:]])
        return change, 0.1 + 0.2 * gone + 0.05 * abs(change)
    return change, np.hypot(error[1:], error[0])


def _share(options: Options, count: float) -> Options:
    return replace(options, budget=replace(options.budget, seconds=options.budget.seconds / count))


def _alive(change: Change, process: Process) -> Process | None:
    if len(change.remove) == process.n_patches:
        return None
    changed = change.of(process)
    return changed if changed.finite().initial.sum() > process.threshold else None


def _corridors(process: Process) -> list[tuple[int, int]]:
    """Large patches that are near each other, and not yet well linked."""
    land = process.landscape
    weak = land.M / max(land.M.max(), 1e-300)
    promise = np.sqrt(np.outer(land.kappa, land.kappa) * (weak + 1e-3)) * (1.01 - weak)
    i, j = (
        np.nonzero(~np.eye(len(weak), dtype=bool))
        if land.directed
        else np.triu_indices(len(weak), 1)
    )
    best = np.argsort(-promise[i, j], kind="stable")[: CORRIDORS * (0 < process.mu < math.inf)]
    return list(zip(i[best].tolist(), j[best].tolist(), strict=True))
