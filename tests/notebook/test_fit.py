"""`pytest_qbench.fit` and `qbench fit`, on experiments whose counts Qiskit has simulated."""

import json
import math
import re
from itertools import product

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import RGate, RXGate
from qiskit.quantum_info import Operator, Statevector, random_clifford
from qiskit_aer.noise import depolarizing_error

from pytest_qbench import InputError, fit, load_run
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.importing.experiments import cut
from pytest_qbench.circuits.importing.pygsti import read_pygsti
from pytest_qbench.circuits.importing.qiskit_experiments import read_experiment
from pytest_qbench.circuits.pulses import prx
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.model.data import Dataset, chunks_of
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.storage.chip_file import read_chip
from tests.support.chips import ONE
from tests.support.lab import Lab, agrees
from tests.support.project import ROOT
from tests.support.seeds import varied

AMPLITUDE, IDLE_TURN, NOISE = 0.03, 0.01, 0.002
GERMS = "x", "y", "i", "xy", "xyi", "xi", "yi"
FIDUCIALS = "", "x", "y", "xx"


def gate_set(rng, readout=(0.02, 0.05)):
    """Germs between fiducials on one qubit: (before, germ, repeats, after, ones of 500 shots)."""
    noise = depolarizing_error(NOISE, 1).to_quantumchannel()
    gates = {axis: RGate(np.pi / 2 * (1 + AMPLITUDE), phase) for axis, phase in (("x", 0), ("y", np.pi / 2))}
    steps = {name: noise.dot(Operator(gate)).data for name, gate in (gates | {"i": RXGate(IDLE_TURN)}).items()}

    def matrix(word):
        return np.linalg.multi_dot([np.eye(4), np.eye(4), *(steps[name] for name in reversed(word))])

    for germ in GERMS:
        for repeats in (1, 4, 16, 48):
            for before in FIDUCIALS:
                for after in FIDUCIALS[:3]:
                    one = (matrix(after) @ np.linalg.matrix_power(matrix(germ), repeats) @ matrix(before))[3, 0].real
                    yield before, germ, repeats, after, rng.binomial(500, readout[0] + one * (1 - sum(readout)))


def as_pygsti(rows):
    def word(letters):
        return "".join(f"G{letter}" for letter in letters)

    lines = (f"{word(before)}({word(germ)})^{n}{word(after)} {ones} 500" for before, germ, n, after, ones in rows)
    return "\n".join(["## Columns = plus count, count total", *lines, ""])


def as_qiskit(rows):
    circuits, counts = [], []
    for before, germ, repeats, after, ones in rows:
        circuits.append(circuit := QuantumCircuit(1))
        for letter in before + germ * repeats + after:
            circuit.id(0) if letter == "i" else getattr(circuit, f"r{letter}")(np.pi / 2, 0)
        circuit.measure_all()
        counts.append({"1": int(ones), "0": 500 - int(ones)})
    return circuits, counts


@pytest.fixture(scope="module")
def rows():
    return list(gate_set(np.random.default_rng(varied(1))))


@pytest.fixture(scope="module")
def chip(rows):
    return fit(*as_qiskit(rows))


def test_it_finds_angles_that_long_circuits_wrap_and_an_idles_turn(chip):
    assert agrees(amplitude := chip.parameter("amplitude", ["Q0"]), AMPLITUDE)
    assert (amplitude.stderr < 3e-4, agrees(chip.parameter("idle_x", "Q0"), IDLE_TURN)) == (True, True)
    assert agrees(chip.infidelity("prx", "Q0"), NOISE / 2 + (AMPLITUDE * np.pi / 2) ** 2 / 6)
    assert agrees(chip.infidelity("idle", "Q0"), NOISE / 2 + IDLE_TURN**2 / 6)
    assert (chip.used, chip.misfit("Q0") < 1.4) == (1, True)


def test_what_the_data_leave_open_is_none_and_is_listed(chip):
    assert [chip.parameter(name, "Q0") for name in ("nonlinearity", "relaxation")] == [None, None]
    assert {"nonlinearity", "relaxation"} < set(chip.undetermined["Q0"])
    assert ("Not determined on Q0: nonlinearity" in repr(chip), "<td" in chip._repr_html_()) == (True, True)
    with pytest.raises(InputError, match="amplitude"):
        chip.parameter("amplitud", "Q0")


def test_its_twin_has_its_errors(chip):
    assert agrees(Lab(chip.twin(), level="health").measure("gate_errors", "prx-Q0").amplitude_error, AMPLITUDE)


def test_plain_rb_on_a_pair_gives_the_error_per_cz_with_its_pulses_and_no_angle():
    rng, circuits, counts = np.random.default_rng(varied(2)), [], []
    for length in (1, 4, 12) * 6:
        layers = [random_clifford(2, seed=rng).to_circuit() for _ in range(length)]
        circuits.append(circuit := QuantumCircuit(2))
        for layer in (*layers, *(layer.inverse() for layer in reversed(layers))):
            circuit.compose(layer.decompose("swap"), inplace=True)
        kept = 0.99 ** circuit.count_ops().get("cx", 0)  # depolarizing noise commutes with all that follows
        shots = rng.multinomial(1000, kept * np.eye(4)[0] + (1 - kept) / 4)
        counts.append({f"{outcome:02b}": int(count) for outcome, count in enumerate(shots)})
    chip = fit(circuits, counts)
    assert chip.infidelity("cz", "Q1-Q0").value == pytest.approx(0.0075, rel=0.15)
    assert chip.parameter("conditional_phase", ["Q0", "Q1"]) is None


def test_a_lifetime_comes_from_delays_and_the_bits_from_the_measurements():
    rng, circuits, counts = np.random.default_rng(varied(3)), [], []
    for wait in range(0, 100, 4):
        circuits.append(circuit := QuantumCircuit(3, 2))
        circuit.x(2)
        circuit.delay(wait, 2, unit="us")
        circuit.measure([2, 0], [0, 1])
        ones = int(rng.binomial(1000, 0.02 + 0.93 * math.exp(-wait / 30)))
        counts.append({"01": ones, "00": 1000 - ones})
    chip = fit(circuits, counts)
    assert agrees(chip.parameter("relaxation", "Q2"), 1 / 30)
    assert "do not determine" in chip.infidelity("prx", "Q2").problem


def ramsey(hertz, quadratures, step_us):
    """With a T2 of 30 steps, and delays in units of 0.5 ns."""
    rng, circuits, counts = np.random.default_rng(varied(6)), [], []
    for wait, phase in product(step_us * np.arange(1, 40), quadratures):
        circuits.append(circuit := QuantumCircuit(1))
        circuit.sx(0)
        circuit.delay(round(2000 * wait), 0)
        circuit.rz(phase, 0)
        circuit.sx(0)
        fringe = math.exp(-wait / step_us / 30) * math.cos(phase - 2e-6 * math.pi * hertz * wait)
        counts.append({"1": (ones := int(rng.binomial(1000, 0.5 + 0.47 * fringe))), "0": 1000 - ones})
    return fit(circuits, counts, prx_ns=0.01, dt_ns=0.5)


@pytest.mark.parametrize(("hertz", "step_us"), [(4e6, 0.025), (-3e5, 1.0)])
def test_a_ramsey_gives_its_detuning_and_t2_and_no_t1(hertz, step_us):
    chip = ramsey(hertz, (0, np.pi / 2), step_us)
    assert agrees(chip.parameter("detuning", "Q0"), hertz)
    assert (agrees(chip.parameter("t2", "Q0"), 30 * step_us), chip.parameter("t1", "Q0")) == (True, None)


def test_one_quadrature_leaves_the_sign_open():
    chip = ramsey(2e5, (0,), 1.0)
    assert (chip.parameter("detuning", "Q0"), agrees(chip.parameter("t2", "Q0"), 30)) == (None, True)
    assert sorted(map(int, re.findall(r"[+-]\d+", chip.notes[0]))) == pytest.approx([-200, 200], abs=3)


def test_a_rabi_sweep_is_not_folded():
    rng, circuits, counts = np.random.default_rng(varied(7)), [], []
    for angle in np.linspace(0, 4 * np.pi, 25):
        circuits.append(circuit := QuantumCircuit(2))
        circuit.rx(angle, 1)
        ones = int(rng.binomial(4000, 0.01 + 0.98 * np.sin(1.05 * angle / 2) ** 2))
        counts.append({"10": ones, "00": 4000 - ones})
    assert agrees(fit(circuits, counts).parameter("amplitude", "Q1"), 0.05)


def test_a_cx_holds_no_pulse():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    batch, _ = cut(read_experiment([circuit], [{"00": 1}]), {0: "a", 1: "b"}).circuits[0, 1]
    chip = Parameters.perfect(Topology(("a", "b"), (("a", "b"),)), Durations(0.04, 0.06), extended=True)
    chip = chip.changed({("pulse_noise", ("b",)): 0.1, ("iq_gain", ("b",)): 0.2, ("axis", ("b",)): 0.2})
    dataset = Dataset(batch, Counts.from_strings(("a", "b"), [{"00": 1}]), np.zeros(1, int), of_one_place=True)
    assert chunks_of([dataset], chip, ())[0].chances(chip.values)[0] == pytest.approx([1, 0, 0, 0], abs=1e-6)


def test_a_one_hot_calibration_gives_both_misreads():
    circuits = [QuantumCircuit(2), QuantumCircuit(2)]
    for qubit, circuit in enumerate(circuits):
        circuit.x(qubit)
    chip = fit(circuits, [{"01": 9300, "00": 500, "11": 200}, {"10": 9500, "00": 400, "11": 100}])
    assert [chip.parameter(f"readout_{bit}", "Q1").value for bit in "01"] == pytest.approx([0.02, 0.04], abs=0.002)


def test_exchanged_counts_are_not_trusted(project):
    project.write("data.txt", "{} 30 970\nGxpi 990 10\n")
    outcome = project.qbench("fit", "data.txt", "--twin=twin.toml")
    assert (outcome.status, "Do not trust Q0" in outcome.text) == (1, True)
    assert not (project.folder / "twin.toml").exists()


@pytest.mark.parametrize("garbage", ["noise", "shuffled"])
def test_counts_that_do_not_follow_their_circuits_give_no_figure(rows, garbage):
    rng = np.random.default_rng(varied(4))
    circuits, counts = as_qiskit(list(gate_set(rng, (0.4, 0.6)))[:100] if garbage == "noise" else rows[:100])
    chip = fit(circuits, [counts[index] for index in rng.permutation(100)])
    assert (
        chip.parameter("amplitude", "Q0"),
        "not those of these circuits" in chip.infidelity("prx", "Q0").problem,
    ) == (None, True)


def test_it_says_which_shots_it_left_out_and_why(rows):
    circuits, counts = as_qiskit(rows[:30])
    wide, midway = QuantumCircuit(3), QuantumCircuit(1, 1)
    wide.cx([0, 1], [1, 2])
    midway.measure(0, 0)
    midway.x(0)
    chip = fit([*circuits, wide, midway], [*counts, {"000": 4000}, {"0": 1000}])
    assert chip.used == pytest.approx(0.75)
    assert chip.notes == [
        "20% of the shots are left out, as their circuits entangle three or more qubits.",
        "5% of the shots are left out, as their circuits go on after a measurement.",
    ]


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([{"0": 1}, {"0": 1}], r"1 circuit\(s\) and 2 set"),
        ([{"00": 1}], "circuit 0: it has 1 bit.*'00'"),
        ([{"0": 0.5}], "whole numbers"),
        ([{"0": -1}], "whole numbers"),
        ([{}], "no shot"),
        ([[3, 4]], "as a dict"),
        (None, "as a dict"),
    ],
)
def test_counts_that_do_not_match_are_refused(counts, message):
    with pytest.raises(InputError, match=message):
        fit([QuantumCircuit(1)], counts)


def test_every_gate_that_is_read_gives_qiskits_outcomes():
    rng = np.random.default_rng(varied(5))
    singles = {"h": 0, "s": 0, "t": 0, "sx": 0, "sxdg": 0, "x": 0, "y": 0, "rx": 1, "ry": 1, "rz": 1, "r": 2, "u": 3}
    doubles = [(name,) for name in ("cz", "cx", "cy", "ecr")]
    doubles += [(name, sign * np.pi / 2) for name in ("rzz", "rxx", "ryy", "rzx") for sign in (1, -1)]
    for name, *angle in doubles:
        circuit = QuantumCircuit(2)
        for last in (False, True):
            for single in rng.permutation(list(singles)):
                getattr(circuit, single)(*rng.uniform(-7, 7, singles[single]), int(rng.integers(2)))
            last or getattr(circuit, name)(*angle, *rng.permutation(2).tolist())
        batch, _ = cut(read_experiment([circuit], [{"00": 1}]), {0: "a", 1: "b"}).circuits[0, 1]
        state = np.eye(4)[0]
        for pulses, partners in zip(batch.pulses, batch.partners, strict=True):
            state = np.kron(*prx(*pulses.T)) @ state * [1, 1, 1, -1 if partners[0] == 1 else 1]
        assert np.abs(state) ** 2 == pytest.approx(Statevector(circuit).reverse_qargs().probabilities(), abs=1e-6), name


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_command_reads_pygstis_text_as_it_is_saved(project, rows, chip, encoding):
    project.write("data.txt", as_pygsti(rows).replace("\n", " \r\n").encode(encoding))
    outcome = project.qbench("fit", "data.txt", "--json=fit.json", "--twin=twin.toml")
    (place,) = json.loads((project.folder / "fit.json").read_text())["places"]
    assert (outcome.status, "100% of the shots were used." in outcome.text) == (0, True)
    assert place["quantities"]["amplitude"]["value"] == pytest.approx(chip.parameter("amplitude", "Q0").value)
    assert project.qbench("devices", "twin.toml").status == 0


def test_and_openqasm_in_json(project, rows):
    circuits, counts = as_qiskit(rows[:36])
    document = [{"qasm": qasm2.dumps(circuit), "counts": own} for circuit, own in zip(circuits, counts, strict=True)]
    project.write("data.json", json.dumps(document))
    assert "amplitude" in project.qbench("fit", "data.json").text.partition("Not determined")[0]


def test_pygstis_labels_layers_and_outcomes():
    header = "## Columns = 00 count, 01 count, 10 count, 11 count"
    text = f"{header}\n[Gxpi2:Q1Gypi2:Q0](Gcphase:Q0:Q1)^2@(Q0,Q1) 1 2 3 --\n{{}}@(Q0,Q1) 10:7"
    (first, second), labels = read_pygsti("f", text)
    assert [(one.kind, one.qubits) for one in first.operations] == [
        ("pulse", (1,)),
        ("pulse", (0,)),
        *[("cz", (0, 1))] * 2,
    ]
    assert (labels, first.counts["10"], first.shots, second.counts) == (["Q0", "Q1"], 3, 6, {"10": 7})


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Gx 3", "expected a circuit and 2 numbers"),
        ("Gx 3 many", "'many' is no whole number"),
        ("(Gx 1 2", "not closed"),
        ("## Columns = 0 count, 1 cuont", "such as '1 count'"),
        ("X90 1 2", "expected a gate"),
        ("((Gx)^9999)^9999 1 2", "limit of 200,000 gates"),
        ("Gx:0Gx:1 1 2", "one digit for each of 2"),
    ],
)
def test_a_bad_line_is_refused_with_its_number(project, line, message):
    project.write("data.txt", f"# a comment\n{line}\n")
    outcome = project.qbench("fit", "data.txt")
    assert (outcome.status, "data.txt:2: " in outcome.text, message in outcome.text) == (4, True, True), outcome.text


@pytest.mark.diagnosis
def test_a_runs_chip_is_stored_whole_and_is_not_fitted_again(project, one_qubit_chip, monkeypatch):
    project.pytest(*ONE, "--qbench-level=health", "--qbench-fault=overrotation:A:0.02")
    (folder,) = project.runs()
    with monkeypatch.context() as patch:
        patch.delattr("pytest_qbench.diagnosis.examination.fit_run")
        stored = load_run(folder).chip
        assert "diagnosis stopped" not in project.qbench("analyse", "latest").text
        assert project.qbench("diagnose").status == 0
    assert agrees(stored.parameter("amplitude", "A"), 0.02)
    (folder / "chip.npz").write_text("damaged")
    assert repr(load_run(folder).chip) == repr(stored)


def test_the_first_format_of_a_stored_chip_opens():
    chip, pair = read_chip(ROOT / "tests" / "formats" / "chip-1"), ("A", "B")
    phase, error = chip.estimate("conditional_phase", pair), chip.infidelity("cz", pair)
    found = phase.value, phase.stderr, error.value, error.stderr, chip.misfit(pair).ratio
    assert found == pytest.approx((0.20322, 0.0033817, 0.011475, 0.00046856, 0.9643), rel=1e-3)
