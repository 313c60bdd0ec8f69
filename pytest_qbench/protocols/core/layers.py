"""The random-layer ensemble that several benchmarks measure, and what the budget allows it."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pytest_qbench.circuits.samplers import mean_cz_count, random_layers
from pytest_qbench.protocols.core.benchmark import Bound, Case, Context
from pytest_qbench.protocols.core.budget import Budget, polarization_to_average


@dataclass(frozen=True)
class LayerEnsemble:
    """A uniform one-qubit Clifford on every qubit, then edge-grab CZs on a share `density` of them."""

    width: int
    edges: tuple[tuple[int, int], ...]
    density: float

    @staticmethod
    def of(case: Case, context: Context, density: float) -> "LayerEnsemble":
        context.require_connected(case.qubits)
        return LayerEnsemble(len(case.qubits), tuple(context.topology.edges(case.qubits)), density)

    @staticmethod
    def from_meta(meta: dict[str, Any]) -> "LayerEnsemble":
        return LayerEnsemble(meta["width"], tuple((a, b) for a, b in meta["edges"]), meta["density"])

    def meta(self) -> dict[str, Any]:
        return asdict(self)

    def sample(self, rng: np.random.Generator, circuits: int, depth: int) -> tuple[np.ndarray, np.ndarray]:
        return random_layers(rng, circuits, depth, self.width, self.edges, self.density)

    @property
    def czs(self) -> float:
        return mean_cz_count(self.width, self.edges, self.density)

    @property
    def target(self) -> str:
        return f"density {self.density:g}"

    @property
    def quantity(self) -> str:
        return f"layer fidelity at {self.target}"

    def polarization(self, budget: Budget) -> float:
        return budget.polarization(self.width, self.width, self.czs)

    def fidelity_bound(self, budget: Budget) -> Bound:
        fidelity = float(polarization_to_average(self.polarization(budget), self.width))
        return Bound(f"a layer of {budget.describe(self.width, self.czs)}", min=fidelity, target=self.target)
