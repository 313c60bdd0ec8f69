"""What goes wrong when an emulated chip measures, resets or branches before the end of a circuit.

A layer of measurements takes `measure_time`, and the qubits are projected halfway through it. A reset is a measurement
and a π pulse that depends on it, as on IQM's machines. So it suffers from the faults of both.
"""

from dataclasses import dataclass, field

import numpy as np

from pytest_qbench.circuits.parts import Place


@dataclass
class MidNoise:
    """Places are in the order in which they were written.

    Attributes:
        measure_time: In µs.
        feedback_time: For how many µs all qubits wait before a pulse that depends on a measurement.
        channels: Transfer matrices [4, 4], by the qubit whose measurement sets one off and the qubit that it hits.
        misread: A qubit's further chance of being misread.
        leakage: The chance that measuring it in |1⟩ leaks it. It then reads 1, whatever pulses it gets.
        correlated: The chance, in each layer that measures any qubit, that both qubits get a Y error.
        incomplete: The chance that a reset leaves out its pulse.
        late: The chance that a qubit's pulse follows the outcome before the latest.
        inverted: The qubits whose pulse is played on 0.
        sources: For a qubit, the one whose outcome its pulses follow instead.
    """

    measure_time: float = 0.0
    feedback_time: float = 0.0
    channels: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)
    misread: dict[str, float] = field(default_factory=dict)
    leakage: dict[str, float] = field(default_factory=dict)
    correlated: dict[Place, float] = field(default_factory=dict)
    incomplete: dict[str, float] = field(default_factory=dict)
    late: dict[str, float] = field(default_factory=dict)
    inverted: set[str] = field(default_factory=set)
    sources: dict[str, str] = field(default_factory=dict)

    def add(self, place: Place, channel: np.ndarray) -> None:
        """Let measuring the place's first qubit apply channel[4, 4] to its last, after what is already there."""
        key = place[0], place[-1]
        self.channels[key] = channel @ self.channels.get(key, np.eye(4))
