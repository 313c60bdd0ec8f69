"""Faults of the electronics and the sequencer, against closed forms and state vectors."""

from functools import reduce

import numpy as np
import pytest
from scipy.linalg import expm

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.devices.base import Job, JobPart
from pytest_qbench.devices.emulators.as_played import as_played
from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.errors import InputError
from tests.support.lab import profile_of

PI, HALF, SHOTS = np.pi, np.pi / 2, 40_000
CHAIN = 'format = 1\nqubits = ["A", "B", "C"]\ncouplers = ["A-B", "B-C"]\ntiming = { prx_ns = 20, cz_ns = 40 }\n'
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


def step(cz="", delay=0.0, **pulses):
    """Pulses as QUBIT=angle or QUBIT=(angle, phase), then a CZ such as "A-B", then a delay."""
    return {qubit: np.append(pulse, 0.0)[:2] for qubit, pulse in pulses.items()}, cz, delay


def circuit(*steps, qubits="ABC"):
    qubits = tuple(qubits)
    pulses = np.array([[own.get(qubit, (np.nan, 0.0)) for qubit in qubits] for own, _, _ in steps])
    partners = np.full(pulses.shape[:2], NO_GATE, np.int16)
    for row, (_, cz, _) in zip(partners, steps, strict=True):
        if cz:
            a, b = map(qubits.index, cz.split("-"))
            row[a], row[b] = b, a
    return CircuitBatch(qubits, pulses, partners, np.array([0, len(steps)]), np.array([each[2] for each in steps]))


def finished(batch, *faults, profile=CHAIN, shots=SHOTS):
    emulator, job = Emulator(profile_of(profile), faults), Job((JobPart(batch, 0, len(batch), (3,)),), shots)
    return emulator.poll(emulator.submit(job), job)


def chances(batch, *faults, **options):
    return finished(batch, *faults, **options).counts[0].probabilities()


def excited(batch, *faults, **options):
    """Each qubit's share of ones in the last circuit."""
    return finished(batch, *faults, **options).counts[0].ones()[-1]


def near(truth):
    """Five standard errors at the worst."""
    return pytest.approx(truth, abs=2.5 / np.sqrt(SHOTS))


def turn(angle, phase=0.0, z=0.0):
    return expm(-0.5j * (np.nan_to_num(angle) * (np.cos(phase) * X + np.sin(phase) * Y) + z * Z))


def truth(batch, pulse=lambda row, qubit, angle, phase: turn(angle, phase), extra=lambda row, bits: 0.0):
    """One circuit's probabilities. `extra` is the phases [outcome] of a step's CZs, from bits[qubit, outcome]."""
    width = len(batch.qubits)
    state, bits = np.eye(2**width)[0], np.indices([2] * width).reshape(width, -1)
    for row, (pulses, partners) in enumerate(zip(batch.pulses, batch.partners, strict=True)):
        state = reduce(np.kron, [pulse(row, qubit, *own) for qubit, own in enumerate(pulses)]) @ state
        if czs := [bits[a] * bits[b] for a, b in enumerate(partners) if b > a]:
            state = state * np.exp(1j * (PI * sum(czs) + extra(row, bits)))
    return np.abs(state) ** 2


@pytest.mark.parametrize(
    ("fault", "sent", "played"),
    [
        ("phase-bits:A:3", [(1, 0.3), (1, 0.5), (1, -2.0)], [(1, 0), (1, PI / 4), (1, -3 * PI / 4)]),
        ("phase-sector:A:0.5", [(1, -0.2), (1, -HALF), (1, -1e-16), (1, 2)], [(1, 0.3), (1, -HALF), (1, 0), (1, 2)]),
        ("phase-skew:A:0.25", [(1, 0), (1, HALF), (1, PI / 4)], [(1, 0), (1, HALF + 0.25), (1, PI / 4 + 0.125)]),
        ("phase-saturation:A", [(1, 2), (1, -0.4), (1, -1e-16)], [(1, 2), (1, PI), (1, 0)]),
        ("phase-negated:A", [(1, 2), (1, -0.4)], [(1, -2), (1, 0.4)]),
        ("iq-gain:A:15%", [(1, PI), (1, -HALF), (1, PI / 4)], [(1, PI), (1.15, -HALF), (1.0776, PI / 4)]),
        ("compression:A:8%", [(PI, 1), (HALF, 1), (-HALF, 0)], [(PI, 1), (1.08 * HALF, 1), (-1.08 * HALF, 0)]),
    ],
)
def test_a_faulty_drive_plays_other_pulses_on_its_own_qubit(fault, sent, played):
    batch = circuit(*(step(A=pulse, B=pulse) for pulse in sent))
    found = as_played(batch, Emulator(profile_of(CHAIN), [fault]).stages[0].control).pulses
    for column, wanted in enumerate(np.array([played, sent])):
        drives = found[:, column, 0] * np.exp(1j * found[:, column, 1])
        assert drives == pytest.approx(wanted[:, 0] * np.exp(1j * wanted[:, 1]), abs=1e-4)
    assert chances(batch, fault)[0] == near(
        truth(circuit(*(step(A=a, B=b) for a, b in zip(played, sent, strict=True))))
    )


@pytest.mark.parametrize(
    ("fault", "pulse"),
    [
        ("drag:A:0.9", lambda angle, phase: turn(0, z=0.9 * (angle / PI) ** 2) @ turn(angle, phase)),
        ("drag-tilt:A:0.9", lambda angle, phase: turn(angle, phase, 0.9 * (angle / PI) ** 2)),
    ],
)
def test_wrong_drag_is_a_z_that_grows_with_the_angle_squared(fault, pulse):
    rng = np.random.default_rng(1)
    batches = [circuit(*(step(A=own) for own in rng.uniform(-PI, PI, (5, 2))), qubits="A") for _ in range(6)]
    wanted = [truth(batch, lambda row, qubit, angle, phase: pulse(angle, phase)) for batch in batches]
    assert chances(CircuitBatch.concatenate(batches), fault) == near(np.array(wanted))


def test_a_pulse_leaks_and_seeps_back():
    ground, one, two = 1.0, 0.0, 0.0
    for _ in range(12):
        ground, one, two = one, 0.94 * ground + 0.06 * two, 0.06 * ground + 0.94 * two
    assert excited(circuit(*[step(A=PI, B=PI)] * 12), "pulse-leakage:A:3%") == near([one + two, 0, 0])


def test_heating_counts_a_circuits_own_pulses():
    train = circuit(*[step(A=PI), step(B=PI)] * 20)
    polarization = np.prod(1 - 2 * 0.002 * np.arange(1, 21))
    assert excited(CircuitBatch.concatenate([train, train]), "heating:A:0.2%") == near([(1 - polarization) / 2, 0, 0])


def tail(gaps_ns, time):
    return np.exp(-np.array(gaps_ns) / time).sum()


@pytest.mark.parametrize(
    ("fault", "time", "on"),
    [
        ("cz-memory:B-A:0.6", 30, [1]),
        ("cz-memory:A-B:0.6,200", 200, [0]),
        ("cz-memory:B-*:0.6", 30, [1]),
        ("cz-memory-phase:A-B:0.6", 30, [0, 1]),
    ],
)
def test_a_cz_remembers_the_pairs_earlier_ones(fault, time, on):
    """The first two are back to back. Then come another qubit's pulse, and a delay."""
    steps = step("A-B", A=HALF, B=1.0), step("A-B"), step("A-B", 0.05, C=PI), step("A-B"), step(A=(1, 1), B=(HALF, 2))
    sums = [0, tail([0], time), tail([20, 60], time), tail([50, 110, 150], time)]
    wanted = truth(circuit(*steps), extra=lambda row, bits: 0.6 * sums[row] * bits[on].prod(axis=0))
    assert chances(CircuitBatch.concatenate([circuit(*steps)] * 2), fault) == near(np.array([wanted] * 2))


def test_only_a_pulse_right_after_the_cz_loses_angle():
    flips, lost = step(A=PI, B=PI, C=PI), np.sin(0.75 * HALF) ** 2
    batches = [step("A-B"), flips], [step("A-B", 0.2), flips], [step("A-B"), step(), flips], [step("A-B")], [flips]
    counts = finished(CircuitBatch.concatenate([circuit(*each) for each in batches]), "pulse-overlap:B-A:25%").counts[0]
    assert counts.ones() == near(np.array([[lost, lost, 1], [1, 1, 1], [1, 1, 1], [0, 0, 0], [1, 1, 1]]))


@pytest.mark.parametrize(("kind", "on"), [("spectator-phase", [1, 2]), ("spectator-cphase", [0, 1, 2])])
@pytest.mark.parametrize("third", [(HALF, np.nan), (HALF, (HALF, 1.0)), (np.nan, np.nan)])
def test_a_cz_depends_on_a_third_qubit(kind, on, third):
    batch = circuit(step("A-B", A=1.9, B=HALF, C=third[0]), step("A-B"), step(B=(HALF, 0.7), C=third[1]))
    wanted = truth(batch, extra=lambda row, bits: 0.6 * bits[on].prod(axis=0))
    assert chances(batch, f"{kind}:A-B-C:0.6")[0] == near(wanted)
    assert chances(batch.on("AB"), f"{kind}:A-B-C:0.6")[0] == near(truth(batch.on("AB")))


@pytest.mark.parametrize("faults", [["spectator-phase:QB22-QB23-*:0.3"], ["spectator-phase:*:0.3", "static-zz:*:1"]])
def test_six_spectators_on_a_grid_stay_correlated_with_the_pair(faults):
    around = ["QB13", "QB14", "QB21", "QB24", "QB31", "QB32"]
    batch = circuit(
        step("QB22-QB23", QB23=HALF, **dict(zip(around, [HALF, HALF, HALF, 1.0, PI, HALF], strict=True))),
        step("QB22-QB23", QB13=PI, QB31=PI),
        step(QB23=(HALF, 0.7), QB14=PI),
        qubits=["QB22", "QB23", *around],
    )
    status = finished(batch, *faults, profile="format = 1\ngrid = [6, 9]\n")
    wanted = truth(batch, extra=lambda row, bits: 0.3 * bits[1] * bits[2:].sum(axis=0))
    signs = reduce(np.kron, [np.array([[1, 1], [1, -1]])] * 8)
    assert status.counts[0].parities()[0] == pytest.approx(signs @ wanted, abs=5 / np.sqrt(SHOTS))
    assert any("spectators" in note for note in status.notes)


@pytest.mark.parametrize(
    ("fault", "waited"),
    [("delay-scale:0", 0), ("delay-scale:2", 4.6), ("delay-grid:0.7", 2.8), ("delay-cap:1", 1.2)],
)
def test_delays_last_another_time(fault, waited):
    batch = circuit(step(delay=2.1, A=PI), step(delay=0.2), step())
    assert excited(batch, "t1:A:3", fault)[0] == near(np.exp(-(waited + 0.06) / 3))


def test_a_long_circuit_loses_its_end():
    batch = CircuitBatch.concatenate([circuit(*[step()] * waits, step(A=PI), step(B=PI)) for waits in (4, 3, 2)])
    assert finished(batch, "truncate:4", shots=4).counts[0].ones().tolist() == [[0, 0, 0], [1, 0, 0], [1, 1, 0]]


def test_a_long_train_of_pulses_is_played_whole_while_the_others_decay():
    train = circuit(step(B=PI), *(step(A=pulse) for pulse in np.random.default_rng(4).uniform(-PI, PI, (998, 2))))
    assert excited(train, "t1:B:20") == near([truth(train.on("A"))[1], np.exp(-999 * 0.02 / 20), 0])


def test_an_incomplete_reset_is_a_chain_of_shots():
    assert excited(circuit(step(A=PI, B=PI)), "reset:A:40%") == near([1 / 1.4, 1, 0])
    assert excited(circuit(step()), "reset:A:40%") == near([0, 0, 0])
    # A CNOT copies A to B, whose own bit from the last shot then spoils the copy. The ends are 00, 01, 10 and 11.
    batch = circuit(step("A-B", A=PI, B=(HALF, -HALF)), step(B=(HALF, HALF)), qubits="AB")
    kept = np.array([[1, 0], [0.6, 0.4]])
    chain = np.kron(kept, kept) @ np.eye(4)[[3, 2, 0, 1]]
    assert chances(batch, "reset:*:40%")[0] == near(np.linalg.matrix_power(chain, 50)[0])


def test_an_excited_start_relaxes_to_the_usual_equilibrium():
    assert excited(circuit(step()), "reset-excited:A:15%") == near([0.15, 0, 0])
    assert excited(circuit(step(delay=100)), "reset-excited:A:50%", "thermal:A:4%", "t1:A:5") == near([0.04, 0, 0])


def random_circuit(rng, steps):
    czs = np.repeat(rng.choice(["A-B", "B-C", ""], steps), rng.integers(1, 7, steps))[:steps]
    angles = rng.choice([np.nan, HALF, PI, 0.8], (steps, 3))
    pulses = np.stack([angles, rng.choice([0, HALF, 2.2], (steps, 3))], axis=-1)
    delays = rng.random(steps) < 0.05
    return circuit(
        *(step(cz, 1.0 * wait, A=a, B=b, C=c) for cz, wait, (a, b, c) in zip(czs, delays, pulses, strict=True))
    )


def recompiled(batch):
    return as_played(batch, Emulator(profile_of(CHAIN), ["recompile"]).stages[0].control)


def test_recompiling_keeps_the_ideal_outcomes_and_the_delays():
    rng = np.random.default_rng(2)
    for batch in (random_circuit(rng, steps) for steps in [1, 2, 5, *[25] * 9]):
        assert truth(recompiled(batch)) == pytest.approx(truth(batch), abs=1e-5)
        assert recompiled(batch).delays.sum() == batch.delays.sum()


def test_recompiled_errors_do_not_grow_with_depth():
    pulses = np.random.default_rng(3).uniform(0, PI, (30, 2, 2))
    assert (recompiled(circuit(*(step("A-B", A=a, B=b) for a, b in pulses))).partners[:, 0] == 1).sum() == 3
    assert recompiled(circuit(*(step(A=a) for a, _ in pulses))).gate_counts() == [1]
    assert recompiled(circuit(step("A-B", 1.0), step("A-B"))).gate_counts() == [5]
    mirror = circuit(step("A-B", B=1.0), step("B-C", B=2.0), step("B-C"), step("A-B", B=-2.0), step(B=-1.0))
    assert excited(mirror, "cz-depolarizing:*:0.5", "prx-depolarizing:*:0.5", "recompile").tolist() == [0, 0, 0]


def test_a_register_that_is_too_wide_says_what_it_leaves_out():
    qubits = [f"QB{n}" for n in range(1, 10)]
    batch = circuit(*(step(f"QB{n}-QB{n + 1}", QB1=PI) for n in range(1, 9)), qubits=qubits)
    status = finished(batch, "drag:QB2:0.5", "pulse-leakage:QB1:2%", profile="format = 1\ngrid = [1, 9]\n")
    assert [note.partition(": ")[2] for note in status.notes] == [
        "drag is left out there.",
        "pulse-leakage is depolarizing noise there.",
    ]
    assert status.counts[0].ones()[0, 0] == near((1 - 0.96**8) / 2)


def test_a_profile_may_hold_these_faults():
    profile = CHAIN + 'errors = ["compression:*:50%", "truncate:1"]\n'
    assert excited(circuit(step(A=HALF), step(B=PI)), profile=profile) == near([np.sin(3 * PI / 8) ** 2, 0, 0])


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("phase-bit:A:4", "phase-bits"),
        ("phase-bits:A:2.5", "whole number"),
        ("phase-bits:A", "KIND:PLACE:VALUE"),
        ("phase-negated:A:1", "takes no value"),
        ("iq-gain:A:15", '"15%"'),
        ("drag:A-B:0.5", "needs one qubit"),
        ("cz-memory:A-C:0.6", "unknown coupler"),
        ("cz-memory:A-B:0,6", "decimals with a point"),
        ("cz-memory:A-B:0.6,0", "above zero"),
        ("spectator-phase:A-B:0.6", "a third qubit"),
        ("spectator-phase:A-C-B:0.6", "unknown coupler"),
        ("spectator-cphase:*-*-B:0.6", "matches no coupler"),
        ("delay-grid:0", "above zero"),
        ("truncate:0", "whole number from 1"),
        ("truncate:A:256", "no place"),
        ("slow", "slow:3"),
        ("recompile:3", "no place and no value"),
    ],
)
def test_a_bad_fault_names_its_cause(spec, cause):
    with pytest.raises(InputError) as error:
        Emulator(profile_of(CHAIN), [spec])
    assert spec in str(error.value)
    assert cause in str(error.value)
