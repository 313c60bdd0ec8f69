"""The one table of errors that circuits are placed by, whether a run measured them or the vendor claims them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pytest_qbench.circuits.topology import Topology


@dataclass(frozen=True)
class QubitErrors:
    """Average infidelities of a pulse and of an idle gate, the chances of misreading 0 and 1, and times in µs."""

    name: str
    prx: float
    idle: float
    readout_0: float
    readout_1: float
    t1_us: float
    t2_us: float

    @property
    def readout(self) -> float:
        return (self.readout_0 + self.readout_1) / 2


@dataclass(frozen=True)
class ChipErrors:
    """The errors of some of a chip's parts.

    Attributes:
        qubits: Those of the qubits.
        couplers: Each coupler's two qubits, and its CZ's average infidelity.
        prx_us: How long a layer of pulses takes.
        cz_us: The same for a layer of CZs, and for an idle gate.
        run_id: The run that measured them; empty for the vendor's.
        age: How old that is, in words.
    """

    qubits: tuple[QubitErrors, ...]
    couplers: tuple[tuple[str, str, float], ...]
    prx_us: float
    cz_us: float
    run_id: str = ""
    age: str = ""

    @cached_property
    def topology(self) -> Topology:
        """The parts that it has errors for."""
        return Topology.of((qubit.name for qubit in self.qubits), (pair[:2] for pair in self.couplers))

    def within(self, topology: Topology) -> "ChipErrors":
        """Without the parts that this topology lacks."""
        qubits = tuple(qubit for qubit in self.qubits if qubit.name in topology.neighbours)
        couplers = tuple(one for one in self.couplers if one[1] in topology.neighbours.get(one[0], ()))
        return ChipErrors(qubits, couplers, self.prx_us, self.cz_us, self.run_id, self.age)

    def read_rightly(self, qubits: tuple[str, ...]) -> float:
        """The chance that none of these qubits is misread."""
        return float(np.prod([1 - qubit.readout for qubit in self.qubits if qubit.name in qubits]))
