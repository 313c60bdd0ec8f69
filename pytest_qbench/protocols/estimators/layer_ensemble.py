"""The random-layer ensemble that several benchmarks measure, and what the budget allows it."""

from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE
from pytest_qbench.circuits.samplers import edge_grab, mean_cz_count, random_layers
from pytest_qbench.protocols.interface.benchmark import Bound
from pytest_qbench.protocols.interface.budget import Budget, polarization_to_average
from pytest_qbench.protocols.interface.case import Case, Context


@dataclass(frozen=True)
class LayerEnsemble:
    """A uniform one-qubit Clifford on every qubit, then edge-grab CZs on a share `density` of them.

    `width` counts the qubits, and `edges` are their couplers as pairs of positions.
    """

    width: int
    edges: tuple[tuple[int, int], ...]
    density: float

    @staticmethod
    def of(case: Case, context: Context, density: float) -> "LayerEnsemble":
        """The ensemble on a case's qubits. Raises InputError unless couplers connect them."""
        context.require_connected(case.qubits)
        return LayerEnsemble(len(case.qubits), tuple(context.topology.edges(case.qubits)), density)

    @staticmethod
    def from_meta(meta: dict[str, Any]) -> "LayerEnsemble":
        """The ensemble that a plan's `meta` describes."""
        return LayerEnsemble(meta["width"], tuple((a, b) for a, b in meta["edges"]), meta["density"])

    def meta(self) -> dict[str, Any]:
        """The entries of a plan's `meta` that `from_meta` reads."""
        return asdict(self)

    def sample(self, rng: np.random.Generator, circuits: int, depth: int) -> tuple[np.ndarray, np.ndarray]:
        """Gates and partners [circuit, depth + 1, qubit]: `depth` layers, then a last one-qubit layer."""
        return random_layers(rng, circuits, depth, self.width, self.edges, self.density)

    @property
    def czs(self) -> float:
        """The mean number of CZs in a layer."""
        return mean_cz_count(self.width, self.edges, self.density)

    @property
    def target(self) -> str:
        """The `Bound.target` of limits that are derived for this ensemble."""
        return f"density {self.density:g}"

    @property
    def quantity(self) -> str:
        """The name under which benchmarks on this ensemble cross-check their layer fidelities."""
        return f"layer fidelity at {self.target}"

    def waits(self, *, simultaneous: bool) -> float:
        """Qubits that wait for others' CZs in an average layer. Beside other cases, every layer has some CZ."""
        if not self.edges:
            return 0.0
        with_cz = 1.0 if simultaneous else _share_with_cz(self)
        return max(0.0, round(self.width * with_cz - 2 * self.czs, 2))

    def polarization(self, budget: Budget, waits: float = 0.0) -> float:
        """The polarization of an average layer at the budget's limits, in which `waits` qubits wait for CZs."""
        return budget.polarization(self.width, self.width, self.czs, waits=waits)

    def fidelity_bound(self, budget: Budget, waits: float) -> Bound:
        """The lowest average gate fidelity that the budget allows a layer in which `waits` qubits wait."""
        fidelity = float(polarization_to_average(self.polarization(budget, waits), self.width))
        source = f"a layer of {budget.describe(self.width, self.czs, waits=waits)}"
        return Bound(source, min=fidelity, target=self.target)


@cache
def _share_with_cz(ensemble: LayerEnsemble) -> float:
    """The share of layers that hold any CZ. The sampler grabs edges, and keeps each with an equal chance."""
    grabbed = edge_grab(np.random.default_rng(0), 2048, ensemble.width, ensemble.edges, 1.0)
    czs = (grabbed != NO_GATE).sum(axis=1) / 2
    kept = np.minimum(1.0, ensemble.width * ensemble.density / (2 * czs))
    return float(np.mean(1 - (1 - kept) ** czs))
