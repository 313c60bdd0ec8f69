"""Delays beside gates, checked on a clock that knows nothing of how they were placed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from pytest_qbench.circuits.importing.unroll import unroll
from pytest_qbench.placement.scheduling import Layers
from pytest_qbench.placement.timeline import LayerLengths

PACE = LayerLengths(0.04, 0.3)
OPERATIONS = st.lists(
    st.tuples(st.sampled_from(["pulse", "cz", "delay"]), st.permutations(range(3)), st.floats(0.01, 1.5)), max_size=25
)


def played(layers):
    """Each qubit's gates as (start, end), and the whole length."""
    now, found = 0.0, [[] for _ in layers.qubits]
    for pulses, partners, wait in zip(layers.gates()[..., 0], layers.partners, layers.delays, strict=True):
        for busy, length in ((np.isfinite(pulses), PACE.prx_us), (partners >= 0, PACE.cz_us)):
            for qubit in np.flatnonzero(busy):
                found[qubit].append((now, now + length))
            now += length * busy.any()
        now += wait
    return found, now


@given(OPERATIONS)
def test_every_delay_is_waited_for_and_the_gates_stay_the_same(operations):
    circuit, rests = QuantumCircuit(3), [[0.0] for _ in range(3)]
    for kind, (qubit, other, _), size in [*(("pulse", (qubit,) * 3, 1.0) for qubit in range(3)), *operations]:
        if kind == "delay":
            circuit.delay(size, qubit, "us")
            rests[qubit][-1] += size
            continue
        circuit.cz(qubit, other) if kind == "cz" else (circuit.r(size, size, qubit), circuit.barrier(qubit))
        for one in (qubit, other) if kind == "cz" else (qubit,):
            rests[one].append(0.0)
    layers = Layers.schedule(unroll(circuit), "ABC", PACE)
    gates, length = played(layers)
    for own, asked in zip(gates, rests, strict=True):
        gaps = np.array([*(start for start, _ in own), length]) - [0, *(end for _, end in own)]
        assert (gaps >= np.array(asked) - PACE.cz_us / 2 - 1e-8).all()
    ran = QuantumCircuit(3)
    for unitaries, partners in zip(layers.unitaries, layers.partners, strict=True):
        for qubit in range(3):
            ran.unitary(unitaries[qubit], qubit)
        for qubit in np.flatnonzero(partners > np.arange(3)):
            ran.cz(qubit, partners[qubit])
    assert Operator(ran).equiv(Operator(circuit))


def test_a_delay_runs_beside_other_qubits_gates():
    circuit = QuantumCircuit(3)
    circuit.x(0)
    circuit.delay(2, 0, "us")
    circuit.x(0)
    for _ in range(10):
        circuit.cz(1, 2)
    assert played(Layers.schedule(unroll(circuit), "ABC", PACE))[1] == pytest.approx(3, abs=0.15)


def test_a_short_delay_with_no_gate_beside_it_is_exact():
    circuit = QuantumCircuit(2)
    circuit.cz(0, 1)
    circuit.delay(20, 0, "ns")
    circuit.x(0)
    assert Layers.schedule(unroll(circuit), "AB", PACE).delays.tolist() == [0.02, 0]


@pytest.mark.parametrize("slower", [1, 1.15])
def test_a_schedulers_padding_costs_next_to_nothing(slower):
    plain, padded, free = QuantumCircuit(5), QuantumCircuit(5), np.zeros(5)
    for first in [0, 1, 2, 3] * 4:
        pair = [first, first + 1]
        for qubit in pair:
            padded.delay(free[pair].max() - free[qubit], qubit, "us")
        for circuit in (plain, padded):
            circuit.sx(pair)
            circuit.cz(*pair)
        free[pair] = free[pair].max() + slower * sum(PACE)
    lengths = [played(Layers.schedule(unroll(circuit), "ABCDE", PACE))[1] for circuit in (plain, padded)]
    assert lengths[1] == pytest.approx(lengths[0], rel=0.05 if slower == 1 else 0.15)
