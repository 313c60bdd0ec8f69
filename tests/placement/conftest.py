import numpy as np
import pytest

from pytest_qbench.circuits.topology import Topology
from pytest_qbench.placement.chip_errors import ChipErrors, QubitErrors


@pytest.fixture
def errors():
    rng, names = np.random.default_rng(0), [f"QB{n}" for n in range(1, 7)]
    ladder = Topology.of(
        names, [(names[a], names[b]) for a, b in ((0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5))]
    )
    qubits = tuple(QubitErrors(name, *rng.uniform(0.002, 0.01, 2), 0.01, 0.03, 40, 30) for name in names)
    return ChipErrors(qubits, tuple((*pair, rng.uniform(0.005, 0.04)) for pair in ladder.couplers), 0.02, 0.04, "r")
