"""The one table of errors that circuits are placed by, whether a run measured them or the vendor claims them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pytest_qbench.circuits.mid_circuit import MidCircuitSupport
from pytest_qbench.circuits.topology import Topology


@dataclass(frozen=True)
class MidErrors:
    """A qubit's figures from the benchmark `mid_circuit`. One that was not measured is None.

    `preparation`, the chance of starting in |1⟩, is a part of `readout` and of the final readout's error.
    """

    readout: float
    disturbance: float
    reset: float | None = None
    feedback: float | None = None
    spectator: float | None = None
    preparation: float = 0.0


@dataclass(frozen=True)
class QubitErrors:
    """Average infidelities of a pulse and of an idle gate, the chances of misreading 0 and 1, and times in µs.

    It is `detuning` above its drive, and further by `spread` (rms) from shot to shot, both in rad/µs.
    """

    name: str
    prx: float
    idle: float
    readout_0: float
    readout_1: float
    t1_us: float
    t2_us: float
    detuning: float = 0.0
    spread: float = 0.0
    mid: MidErrors | None = None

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
        static_zz: Each coupler's two qubits, and by how many rad/µs their |11⟩ is raised.
        mid_circuit: What the device can do before a circuit's end, and how long that takes.
        turn_us: If it plays one CZ at a time, how long each takes; otherwise 0.
    """

    qubits: tuple[QubitErrors, ...]
    couplers: tuple[tuple[str, str, float], ...]
    prx_us: float
    cz_us: float
    run_id: str = ""
    age: str = ""
    static_zz: tuple[tuple[str, str, float], ...] = ()
    mid_circuit: MidCircuitSupport = field(default_factory=MidCircuitSupport)
    turn_us: float = 0.0

    @cached_property
    def topology(self) -> Topology:
        """The parts that it has errors for."""
        return Topology.of((qubit.name for qubit in self.qubits), (pair[:2] for pair in self.couplers))

    @staticmethod
    def typical(chip: Topology, mid_circuit: MidCircuitSupport) -> "ChipErrors":
        """The same usual errors on every part, for where none are known."""
        mid = MidErrors(0.02, 0.01, 0.02, 0.002, 0.001)
        qubits = tuple(QubitErrors(name, 0.001, 0.001, 0.02, 0.02, 40.0, 30.0, mid=mid) for name in chip.qubits)
        return ChipErrors(qubits, tuple((*pair, 0.01) for pair in chip.couplers), 0.04, 0.06, mid_circuit=mid_circuit)

    def mid_errors(self, qubit: QubitErrors) -> MidErrors:
        """Its measured ones. Those that were not measured are taken from its final readout and its T1."""
        able = self.mid_circuit
        decay, waited = ((time or 0.0) / qubit.t1_us / 2 for time in (able.measure_us, able.feedback_us))
        known = qubit.mid or MidErrors(qubit.readout, min(decay, 0.5))
        guesses = {"reset": known.readout, "feedback": min(waited, 0.5), "spectator": 0.0}
        return replace(known, **{name: guess for name, guess in guesses.items() if getattr(known, name) is None})

    def within(self, topology: Topology) -> "ChipErrors":
        """Without the parts that this topology lacks."""
        qubits = tuple(qubit for qubit in self.qubits if qubit.name in topology.neighbours)
        couplers = tuple(one for one in self.couplers if one[1] in topology.neighbours.get(one[0], ()))
        return replace(self, qubits=qubits, couplers=couplers)

    def read_rightly(self, qubits: tuple[str, ...]) -> float:
        """The chance that none of these qubits is misread."""
        return float(np.prod([1 - qubit.readout for qubit in self.qubits if qubit.name in qubits]))
