"""The mean time to extinction."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from metapop.errors import ConvergenceError, LimitError
from metapop.machine.budget import Cost
from metapop.model.process import Process
from metapop.solvers import dispatch
from metapop.solvers.crossover import validity
from metapop.solvers.guided.cost import patchwise_error
from metapop.solvers.methods import METHODS
from metapop.solvers.options import Extinction, Options

FEW = 3.0  # individuals in a patch, below which `auto` does not trust WKB
LEADING_ORDER = "Only 'wkb' fits here. It gives K·S, without the prefactor of T."


@dataclass(frozen=True)
class MeanTime(dispatch.Question[Extinction]):
    process: Process
    among: Sequence[str] = tuple(METHODS)
    task = "do this point"
    has_trial = True

    def candidates(self) -> Sequence[str]:
        return self.among

    def cost(self, method: str, options: Options) -> Cost:
        require_certain(self.process)
        return METHODS[method].cost(self.process, options)

    def solve(self, method: str, options: Options) -> Extinction:
        found = METHODS[method].mean_time(self.process, options)
        if not math.isfinite(found.ln_T):
            raise ConvergenceError(f"'{method}' gave no finite T. Try another method.")
        return found

    def ranked(self, able: dict[str, Cost], options: Options) -> list[str]:
        """The most accurate first, and then the cheapest."""
        errors = {name: self._expected_error(name, options.error) for name in able}
        trusted = (name for name in able if errors[name] < math.inf)
        return sorted(trusted, key=lambda name: (errors[name], able[name].seconds))

    def _expected_error(self, method: str, asked: float) -> float:
        match method:
            case "master" | "master T":
                return 0.0
            case "guided" if self.process.n_patches > 3:  # it makes an allowance for rare paths
                return max(1.5 * asked, 0.1)
            case "splitting" if self.process.features:  # just after "guided", which is faster
                return max(1.6 * asked, 0.11)
            case "patchwise":
                return max(patchwise_error(self.process, 0), 2 * asked)
            case "crossover":
                return validity.expected_error(self.process)
            case "wkb":  # worse than any other
                return 1e9 if _large(self.process) else math.inf
            case "qsd":  # another quantity
                return math.inf
        return asked


def require_certain(process: Process) -> None:
    if process.uncertain:
        raise LimitError(
            "Over uncertain numbers, the mean of T would be that of the luckiest few draws. "
            "Ask for the risk, with times or a horizon."
        )


def find(process: Process, method: str, options: Options) -> Extinction:
    """Whoever did not ask for "wkb" is told what it leaves out."""
    found = dispatch.answer(MeanTime(process), method, options)
    unasked = found.method == "wkb" and method == "auto"
    return replace(found, message=LEADING_ORDER) if unasked else found


def _large(process: Process) -> bool:
    """Whether patches are full enough, and resettled fast enough, for the action to give ln T."""
    if process.mu in (0, math.inf) or process.n_patches == 1:
        return bool(process.finite().settled.max() >= FEW)
    arriving = process.rates.hops.arriving(process.settled)
    resettled = process.mu * process.K >= 1 and not ((arriving > 0) & (arriving < 0.1)).any()
    return resettled and bool(process.settled.min() >= FEW)
