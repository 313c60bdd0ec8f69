"""One qubit's results after delays, from whichever benchmark played them."""

from typing import NamedTuple

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.protocols.interface.plan import Plan

# Delays are whole multiples of this many µs, as are their halves, on the time grids that devices have.
_GRID_US = 0.32
_LEAST_RAMSEY_US = 0.5


class Waits(NamedTuple):
    """Circuits of the sorts "decay", "echo" and "ramsey", all [circuit]. Two Ramseys in a row are quadratures."""

    sort: np.ndarray
    delay: np.ndarray
    ones: np.ndarray
    shots: np.ndarray

    def joined(self, other: "Waits") -> "Waits":
        return Waits(*map(np.concatenate, zip(self, other, strict=True)))


def stretched(ladder: tuple[float, ...], factor: float) -> list[float]:
    """Delays in µs. The shortest does not grow, in case the device is much worse today than it was."""
    delays = [ladder[0] * min(factor, 1.0), *(delay * factor for delay in ladder[1:])]
    return [round(max(round(delay / _GRID_US), 1) * _GRID_US, 2) for delay in delays]


def among_probes(plan: Plan, counts: Counts, qubit: str) -> Waits:
    """From a plan with the columns "sort", "length", "quarter" and "turn", whose Ramsey circuits are "detuning"."""
    own, sort = plan["turn"] == plan.tables["turns"][plan.circuits.column[qubit]], plan["sort"]
    ramsey = np.flatnonzero(own & (sort == "detuning") & (plan["length"] > _LEAST_RAMSEY_US))
    ramsey = ramsey[np.argsort(plan["length"][ramsey], kind="stable")]
    quadratures = np.stack([ramsey[plan["quarter"][ramsey] % 2 == odd] for odd in (0, 1)], axis=1)
    chosen = np.concatenate([np.flatnonzero(own & np.isin(sort, ("decay", "echo"))), quadratures.ravel()])
    ones = counts.mean(counts.bits[:, counts.qubits.index(qubit)])
    sorts = np.where(sort[chosen] == "detuning", "ramsey", sort[chosen])
    return Waits(sorts, plan["length"][chosen], ones[chosen], counts.shots[chosen])
