"""Users' circuits that measure, reset and branch: reading them, placing them, and adding a run's noise."""

import io
import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile

from pytest_qbench.circuits.importing.choices import Choices
from pytest_qbench.circuits.importing.files import circuit_text, read_circuit
from pytest_qbench.circuits.importing.logical import LogicalCircuit
from pytest_qbench.circuits.mid_circuit import MidCircuitSupport
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.errors import InputError
from pytest_qbench.placement.chip_errors import ChipErrors, MidErrors
from pytest_qbench.placement.ranking import best_placements
from pytest_qbench.protocols.estimators.stim_noise import with_noise
from pytest_qbench.runs.qiskit_export import target_of

NAMES = tuple("ABCDE")
MIDWAY = Choices(mid_circuit=True)
LINE = Topology.of(NAMES, pairwise(NAMES))
ABLE = MidCircuitSupport(NAMES, NAMES, (NAMES,), 1.0, 1.1, 0.1)
ERRORS = ChipErrors.typical(LINE, ABLE)
IQM = [
    {"name": "cz", "locus": ["QB1", "QB2"]},
    {"name": "measure", "locus": ["QB2"], "args": {"key": "m", "feedback_key": "m"}},
    {
        "name": "cc_prx",
        "locus": ["QB1"],
        "args": {"angle": 3.14, "phase": 0, "feedback_qubit": "QB2", "feedback_key": "m"},
    },
    {"name": "reset", "locus": ["QB2"]},
    {"name": "measure", "locus": ["QB1"], "args": {"key": "end"}},
]


def corrected():
    circuit = QuantumCircuit(2, 1)
    circuit.cz(0, 1)
    circuit.measure(1, 0)
    with circuit.if_test((circuit.cregs[0], 1)):
        circuit.x(0)
    circuit.reset(1)
    circuit.measure(0, 0)
    return circuit


def as_qpy(circuit):
    qpy.dump(circuit, file := io.BytesIO())
    return file.getvalue()


def with_mid(errors, name, **sizes):
    return replace(
        errors,
        qubits=tuple(replace(one, mid=replace(one.mid, **sizes)) if one.name == name else one for one in errors.qubits),
    )


@pytest.mark.parametrize(
    "write",
    [
        qasm2.dumps,
        qasm3.dumps,
        pytest.param(as_qpy, marks=pytest.mark.slow),
        lambda _: json.dumps({"instructions": IQM}),
    ],
)
def test_every_format_gives_the_same_operations_and_mcfe_refuses_them_in_a_sentence(tmp_path, write):
    data, path = write(corrected()), tmp_path / "circuit"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    steps = read_circuit("c", circuit_text(path, MIDWAY), MIDWAY).steps
    assert [step[:2] for step in steps] == [
        ("cz", (0, 1)),
        ("measure", (1,)),
        ("feedback", (1, 0)),
        ("u", (0,)),
        ("reset", (1,)),
    ]
    with pytest.raises(InputError, match=r"defined only for unitary circuits$|depends on a measurement"):
        read_circuit("c", circuit_text(path, Choices()), Choices())


def test_a_loop_without_a_bound_is_refused_with_its_line():
    with pytest.raises(InputError, match=r"^c:4: a while loop"):
        read_circuit("c", "OPENQASM 3;\nqubit q; bit b;\nb = measure q;\nwhile (b) { x q; }", MIDWAY)


def test_the_prediction_counts_each_operation_and_the_rests_beside_it():
    (found,) = best_placements(LogicalCircuit.of(corrected(), MIDWAY).steps, LINE, ERRORS, 1)
    gates = (1 - 0.0125) * (1 - 0.0015) * (1 - 0.0015) ** (0.04 / 0.06)
    rested = np.exp(-(1.0 + 1.1 + 0.1) * (1 / 40 + 2 / 30) / 4)
    assert found.predicted == pytest.approx(gates * (1 - 0.0315) * (1 - 0.02) * (1 - 0.002) * rested, rel=0.004)


def test_a_measured_qubit_avoids_a_bad_measurement_and_feedback_keeps_to_its_groups():
    steps = LogicalCircuit.of(corrected(), MIDWAY).steps
    errors = ERRORS
    for name in "ABCE":
        errors = with_mid(errors, name, disturbance=0.1)
    assert best_placements(steps, LINE, errors, 1)[0].layout[1] == "D"
    grouped = replace(errors, mid_circuit=replace(ABLE, feedback=(("A", "B"),)))
    assert [one.layers.qubits for one in best_placements(steps, LINE, grouped, 9)] == [("A", "B")]
    with pytest.raises(InputError, match="mid-circuit operations that it needs: reset"):
        best_placements(steps, LINE, replace(ERRORS, mid_circuit=replace(ABLE, reset=())), 1)


def test_routing_keeps_the_operations():
    circuit = QuantumCircuit(3, 1)
    for pair in ((0, 1), (1, 2), (0, 2)):
        circuit.cz(*pair)
        circuit.measure(pair[1], 0)
        with circuit.if_test((0, 1)):
            circuit.x(pair[0])
    (found,) = best_placements(LogicalCircuit.of(circuit, MIDWAY).steps, LINE, ERRORS, 1)
    assert (found.swaps > 0, found.layers.midway.counts.sum(axis=1).tolist()) == (True, [3, 0, 3])


def test_a_target_transpiles_them():
    assert transpile(corrected(), target=target_of(ERRORS, NAMES)).count_ops().keys() >= {"if_else", "reset", "measure"}


def ones(text, errors=ERRORS):
    noisy = with_noise(stim.Circuit(text), errors, dict(enumerate(NAMES)))
    return noisy.compile_sampler(seed=1).sample(200_000).mean(axis=0)


def test_stim_gets_each_operations_own_error():
    errors = replace(
        ERRORS, qubits=tuple(replace(one, mid=MidErrors(0.05, 0.04, 0.03, 0.02, 0.0)) for one in ERRORS.qubits)
    )
    first, second, last = ones("R 0\nM 0\nM 0\nR 0\nM 0", errors)
    assert [first, second, last] == pytest.approx([0.05, 0.085, 0.03 + 0.02], abs=0.004)
    assert ones("M 0\nCX rec[-1] 1\nM 1 0", errors)[1] == pytest.approx(0.05 + 0.02 + 0.02, abs=0.008)


@pytest.mark.parametrize("start", ["", "R 0\n"])
def test_a_warm_start_is_one_error_and_not_one_in_each_measurement(start):
    warm = MidErrors(0.05, 0.0, 0.0, 0.0, 0.0, preparation=0.04)
    errors = replace(ERRORS, qubits=tuple(replace(one, mid=warm) for one in ERRORS.qubits))
    noisy = with_noise(stim.Circuit(f"{start}M 0\nM 0\nM 0"), errors, dict(enumerate(NAMES)))
    first, second, _ = noisy.compile_sampler(seed=1).sample(200_000).T
    assert [first.mean(), (first ^ second).mean()] == pytest.approx([0.05, 0.02], abs=0.003)


def test_a_qubit_decays_while_another_is_measured_and_an_echo_undoes_a_slow_detuning():
    errors = replace(ERRORS, qubits=tuple(replace(one, spread=0.3, readout_0=0, readout_1=0) for one in ERRORS.qubits))
    plain, echoed = (ones(f"H 0\nTICK\nM 2\nTICK\n{pulse} 0\nM 2\nTICK\nH 0\nM 0 2", errors)[2] for pulse in "IX")
    kept = np.exp(-2 / 30)
    assert [plain, echoed] == pytest.approx([(1 - kept * np.exp(-0.18)) / 2, (1 - kept) / 2], abs=0.006)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("CZ 0 2", "A and C, which have no measured coupler"),
        ("H 7", "Stim's qubit 7 stands for no qubit of the chip"),
        ("MPP X0*X1", "the chip has no MPP"),
        ("REPEAT 1000000000 {\nH 0\n}", "more than the limit"),
    ],
)
def test_a_stim_circuit_that_the_chip_cannot_run_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        ones(text)
