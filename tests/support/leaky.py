"""A chain whose CZs leak, and its benchmarks' exact figures.

A leaked state has no overlap with any state of the qubits. So the figures follow from the part of each channel that
stays in the two levels: F_e is its process fidelity, and F = (d·F_e + the chance of staying)/(d + 1). Over several CZs
that leaves out the few shots that leak and come back.
"""

from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SuperOp

from tests.support import exact
from tests.support.lab import Lab

PAIR = ("QB1", "QB2")
CHAIN = ("QB1", "QB2", "QB3")
PLAIN = """
format = 1
qubits = ["QB1", "QB2", "QB3"]
couplers = ["QB1-QB2", "QB2-QB3"]
qubit."*" = { t1_us = 20, t2_us = 15, depolarizing = 0.0005, readout_0 = 0.015, readout_1 = 0.035 }
coupler."*" = { depolarizing = 0.002 }
"""


def profile(leakage, coherent=False):
    return f'{PLAIN}errors = ["{"coherent-" * coherent}leakage:*:{leakage}"]\n'


def target(benchmark, width):
    if benchmark != "mcfe":
        return CHAIN[:width]
    circuit = QuantumCircuit(width)
    for layer in range(4):
        circuit.ry(0.7 + layer, 0)
        circuit.rx(1.3 - layer, 1)
        circuit.cz(0, 1)
    return circuit


def _average(channel):
    size, staying = channel.dim[0], exact.transfer_matrix(channel)[0, 0]
    return (size * _process(channel) + staying) / (size + 1)


def _process(channel):
    return np.trace(channel.data).real / len(channel.data)


def _twirled(*channels):
    """The average fidelity of channels in a row, with random Cliffords between them."""
    staying = np.array([exact.transfer_matrix(channel)[0, 0] for channel in channels])
    polarization = np.prod((16 * np.array([_process(channel) for channel in channels]) - staying) / 15)
    return 3 / 4 * polarization + staying.prod() / 4


@cache
def truths(leakage):
    """By benchmark, width and metric."""
    staying = SuperOp(Operator(np.diag([1, 1, 1, np.sqrt(1 - 4 * leakage)])))
    chip = exact.Chip(PLAIN, cz={"QB1-QB2": staying, "QB2-QB3": staying})
    pulses, cz = exact.side_by_side(chip.prx_noise(qubit) for qubit in PAIR), chip.cz_noise(PAIR)
    layer = (_average(pulses) + _average(chip.layer_error(list(PAIR), PAIR))) / 2
    layers = [(0.25, None), (0.375, PAIR), (0.375, CHAIN[1:])]
    wide_layer = sum(share * _average(chip.layer_error(list(CHAIN), pair)) for share, pair in layers)
    # A two-qubit Clifford has 0 to 3 CZs, each after a layer of pulses.
    steps = [[pulses], *([pulses, cz] * count for count in (1, 2, 3))]
    plan = Lab(PLAIN).measure("mcfe", target("mcfe", 2), samples=4).process_fidelity.measurement.plan
    return {
        ("rm_unitarity", 2, "layer_fidelity"): layer,
        ("rm_unitarity", 3, "layer_fidelity"): wide_layer,
        ("mirror_rb", 3, "layer_fidelity"): wide_layer,
        ("native_urb", 2, "average_fidelity"): _average(cz),
        ("urb", 2, "average_fidelity"): np.dot([1, 9, 9, 1], [_twirled(*own) for own in steps]) / 20,
        ("gate_set_shadows", 2, "average_fidelity"): np.dot(
            [1, 9, 9, 1], [_twirled(*own, pulses, pulses, pulses, cz) for own in steps]
        )
        / 20,
        ("pauli_noise", 2, "process_infidelity"): 1 - _process(chip.layer_error(list(PAIR), PAIR)),
        ("mcfe", 2, "process_fidelity"): chip.circuit_fidelity(plan),
    }
