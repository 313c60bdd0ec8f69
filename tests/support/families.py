"""The MCFE paper's four noise families (SI D), both as faults and as exact channels.

The paper puts one-qubit errors on each of a gate's two X(π/2) pulses; here a gate is one PRX, with one error.
"""

from itertools import combinations, product

import numpy as np
from qiskit.circuit.library import CPhaseGate
from qiskit.quantum_info import SuperOp

from tests.support import exact

# The largest stochastic rates and over-rotation angles, on one and on two qubits.
FAMILIES = {
    "S": (1e-2, 2e-2, 0, 0),
    "S+H": (5e-3, 1e-2, 0.075, 0.125),
    "H": (0, 0, 0.125, 0.25),
    "H-2Q": (0, 0, 0, 0.25),
}


def draw_family(family, width, rng):
    one_rate, two_rate, one_angle, two_angle = FAMILIES[family]
    qubits = [f"QB{n}" for n in range(1, width + 1)]
    faults, prx, cz, gain = [], {}, {}, {}

    def stochastic(gate, place, size, largest):
        labels = ["".join(letters) for letters in product("IXYZ", repeat=size)][1:]
        rates = dict(zip(labels, rng.uniform(0, largest) * rng.dirichlet(np.ones(len(labels))), strict=True))
        faults.append(f"{gate}-pauli:{place}:" + ",".join(f"{label}={rate}" for label, rate in rates.items()))
        return exact.pauli_channel(**rates)

    for qubit in qubits:
        prx[qubit], gain[qubit] = stochastic("prx", qubit, 1, one_rate), rng.uniform(0, one_angle) / (np.pi / 2)
        faults += [f"overrotation:{qubit}:{gain[qubit]}", f"readout:{qubit}:{rng.uniform(0, 1e-2)}"]
    for pair in map("-".join, combinations(qubits, 2)):
        angle = rng.uniform(0, two_angle)
        cz[pair] = stochastic("cz", pair, 2, two_rate).compose(SuperOp(CPhaseGate(angle)))
        faults.append(f"cz-phase:{pair}:{angle}")
    return faults, exact.Chip("ideal-sim", prx=prx, cz=cz, gain=gain)
