"""The unitary of what is really played for a circuit, worked out from its pulses with Qiskit alone."""

from itertools import permutations

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PermutationGate
from qiskit.quantum_info import Operator

from pytest_qbench.circuits.topology import Topology
from pytest_qbench.protocols.interface.case import Context
from pytest_qbench.protocols.mcfe.cases import McfeOptions, resolve

STAR = Topology.of([f"QB{n}" for n in range(1, 6)], [("QB3", f"QB{n}") for n in (1, 2, 4, 5)])


def workload(target, context=None):
    return resolve(target, McfeOptions(), context or Context(STAR)).payload


def played(layers):
    circuit = QuantumCircuit(len(layers.qubits))
    for gates, partners in zip(layers.gates(), layers.partners, strict=True):
        for qubit, (angle, phase, z) in enumerate(gates):
            circuit.r(np.nan_to_num(angle), phase, qubit)
            circuit.rz(z, qubit)
        for qubit, partner in enumerate(partners):
            if partner > qubit:
                circuit.cz(qubit, int(partner))
    return circuit


def assert_plays(found, unitary, labels, chip=STAR):
    """`labels` name the unitary's qubits, the least significant first. Only SWAPs may leave them in another order."""
    layers, width = found.layers, len(found.layers.qubits)
    assert all(chip.coupled(*pair) for pair in layers.couplers)
    wanted, ran = QuantumCircuit(width), Operator(played(layers))
    wanted.unitary(unitary, [layers.qubits.index(found.layout[label]) for label in labels])
    orders = permutations(range(width)) if found.swaps else [tuple(range(width))]
    rest = (ran @ Operator(wanted).adjoint()).data
    assert any(abs(np.vdot(PermutationGate(order).to_matrix(), rest)) > 2**width - 1e-6 for order in orders)
