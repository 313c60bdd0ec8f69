"""The emulator's transmon effects, against closed forms and a master equation."""

import numpy as np
import pytest

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.cliffords import EULER, random_cliffords
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.devices.base import Job, JobPart
from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.devices.emulators.engines import pauli_vector, transmons
from pytest_qbench.errors import InputError
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.protocols.estimators.patch_circuits import decay, echo, on_chip, ramsey
from tests.devices.emulators.test_emulator import OTHER_FAULTS, PAULI_FAULTS, circuits, register
from tests.model import lindblad
from tests.model.lindblad import PAIR
from tests.model.test_predictions import random_circuits
from tests.support.lab import Lab, profile_of

BARE = 'format = 1\nqubits = ["A", "B"]\ncouplers = ["A-B"]\ntiming = { prx_ns = 20, cz_ns = 40 }\n'
FIRST, SHOTS = np.array([[0]]), 40_000


def play(batch, *faults, profile=BARE, shots=SHOTS):
    return Emulator(profile_of(profile), faults).run(JobPart(batch, 0, len(batch)), shots)


def ones(counts, column=0):
    return counts.mean(counts.bits[:, column])


def test_the_engine_equals_that_for_two_levels_where_both_apply():
    noisy = register(circuits(3), "iqm-adonis-sim", PAULI_FAULTS + OTHER_FAULTS)
    batch, noise = noisy.circuits, noisy.noise
    drives = np.nan_to_num(noisy.angles) * np.exp(1j * batch.pulses[..., 1])
    damping = np.tile([noise.damping[qubit] for qubit in batch.qubits], (3, 1))
    ours = transmons.probabilities(
        batch, noise, transmons.Conditions(drives, noisy.times, damping, np.zeros((3, 1, 5)))
    )
    assert ours[:, 0] == pytest.approx(pauli_vector.probabilities(noisy), abs=1e-9)


def test_real_time_is_that_of_a_master_equation():
    batch = random_circuits()
    faults = ["detuning-hz:B:300000", "static-zz:B-A:-150000", "t1:*:8", "thermal:A:4%"]
    values = {("detuning", ("B",)): 300e3, ("static_zz", PAIR): -150e3, ("thermal", ("A",)): 0.04}
    values |= {("relaxation", (qubit,)): 1 / 8 for qubit in PAIR}
    chip = Parameters.perfect(Topology.of(PAIR, [PAIR]), Durations(0.02, 0.04)).changed(values)
    truth = np.array([lindblad.chances(chip, batch, rows) for rows in batch.rows()])
    assert play(batch, *faults).probabilities() == pytest.approx(truth, abs=0.012)
    for left_out in faults[:3]:
        assert np.abs(play(batch, *set(faults) - {left_out}).probabilities() - truth).max() > 0.02


def test_a_detuning_per_shot_is_gaussian_never_revives_and_is_undone_by_an_echo():
    delays = np.array([2.0, 4, 20, 55, 150])
    batch = on_chip(PAIR, [*((ramsey(delay, 0), FIRST) for delay in delays), (echo(10.0), FIRST)])
    contrast = 1 - 2 * ones(play(batch, "t2:A:20", "t2-star:A:4"))
    assert contrast[:-1] == pytest.approx(np.exp(-delays / 20 - 0.8 * (delays / 4) ** 2), abs=0.06)
    assert contrast[[1, -1]] == pytest.approx([1 / np.e, np.exp(-0.5)], abs=0.02)


def test_t1_jumps_in_half_of_the_stretches_and_decay_ends_at_the_thermal_population():
    batch = on_chip(PAIR, [(decay(10.0), FIRST)] * 8)
    kept = 0.03 + 0.94 * np.exp([-1.0] * 4 + [-0.5] * 4)
    assert np.sort(ones(play(batch, "t1:A:20", "t1-jump:A:2", "thermal:A:3%"))) == pytest.approx(kept, abs=0.012)


def test_leakage_builds_up_by_its_law_and_bare_czs_hide_it_only_if_it_is_coherent():
    depth, count = 30, 60
    gates = EULER[random_cliffords(np.random.default_rng(0), count, depth + 1, 2)]
    partners = np.array([[1, 0]] * depth + [[NO_GATE] * 2])
    # The last pulse is played both ways, so that whatever has not leaked reads 1 half of the time.
    gates[:, -1] = 0
    flipped = gates.copy()
    flipped[:, -1, :, 0] = np.pi
    batch = CircuitBatch.from_gates(PAIR, np.concatenate([gates, flipped]), partners)
    loss = 3 * 0.01 + 2 * 0.06 / 10
    for fault in ("leakage:B-A:1%", "coherent-leakage:B-A:1%"):
        counts = play(batch, fault, "t1:B:10", shots=1000)
        leaked = [2 * ones(counts, column).mean() - 1 for column in (0, 1)]
        assert leaked == pytest.approx([0, 0.01 / loss * (1 - np.exp(-loss * depth))], abs=0.04)
    bare = np.tile([np.nan, 0, 0], (1, 20, 2, 1))
    bare[0, 0, :, 0] = np.pi
    lost = [
        1 - ones(play(CircuitBatch.from_gates(PAIR, bare, np.array([1, 0])), f"{kind}leakage:B-A:1%"))[0]
        for kind in ("", "coherent-")
    ]
    assert (lost[0], lost[1] < 0.15) == (pytest.approx((1 - 0.92**20) / 2, abs=0.01), True)


def test_crosstalk_of_drives_and_of_readout_and_decay_during_readout():
    flip = on_chip(PAIR, [(decay(0.0), FIRST)])
    assert ones(play(flip, "drive-crosstalk:A-B:20%"), 1) == pytest.approx(np.sin(0.1 * np.pi) ** 2, abs=0.006)
    assert ones(play(flip, "readout-crosstalk:A-B:5%"), 1) == pytest.approx(0.05, abs=0.005)
    slow = BARE.replace("cz_ns = 40", "readout_ns = 2000")
    assert ones(play(flip, "t1:A:10", profile=slow)) == pytest.approx(np.exp(-0.102), abs=0.006)


def test_a_warm_neighbour_at_rest_shifts_a_qubit_in_its_share_of_the_shots():
    batch = on_chip(PAIR, [(ramsey(5.0, 0), FIRST)])
    assert ones(play(batch, "static-zz:A-B:100000", "thermal:B:20%")) == pytest.approx(0.2, abs=0.012)


def test_counts_do_not_depend_on_how_a_batch_is_cut_into_jobs():
    emulator, batch = Emulator(profile_of("iqm-spark-field-sim"), ["t1-jump:*:2"]), circuits(4)
    whole = emulator.run(JobPart(batch, 0, 4, (5,)), 50)
    pieces = Counts.concatenate([emulator.run(JobPart(batch, *span, (5,)), 50) for span in ((0, 1), (1, 4))])
    assert np.array_equal(whole.parities(), pieces.parities())


def test_a_bad_job_is_the_one_of_its_number():
    emulator, job = (
        Emulator(profile_of(BARE), ["bad-job:2"]),
        Job((JobPart(on_chip(PAIR, [(decay(0.0), FIRST)]), 0, 1),), 2000),
    )
    shares = [ones(emulator.poll(emulator.submit(job), job).counts[0])[0] for _ in range(3)]
    assert shares == pytest.approx([1, 0.5, 1], abs=0.05)


def test_a_wide_register_keeps_its_delays_and_says_what_it_leaves_out():
    qubits = tuple(f"QB{n}" for n in range(1, 10))
    gates = np.tile([np.nan, 0, 0], (1, 2, 9, 1))
    gates[0, 0, 0, 0] = np.pi
    partners = np.array([[1, 0, 3, 2, 5, 4, 7, 6, -1], [-1, 2, 1, 4, 3, 6, 5, 8, 7]])
    job = Job((JobPart(CircuitBatch.from_gates(qubits, gates, partners, delays=np.array([0, 10.0])), 0, 1),), 5000)
    emulator = Emulator(profile_of("format = 1\ngrid = [1, 9]\n"), ["t1:QB1:10", "static-zz:*:50000"])
    status = emulator.poll(emulator.submit(job), job)
    assert 2 * ones(status.counts[0]) - 1 == pytest.approx(np.exp(-1.02), abs=0.05)  # a twirled decay ends at a half
    assert any("static ZZ, drive crosstalk and thermal population are left out" in note for note in status.notes)


def test_profiles_without_the_new_keys_keep_their_calibration_id():
    assert Lab().emulator.info.calibration_id == "61c61995881d"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('errors = ["leakage:A-B:30%"]', "0.3 is outside 0 to 0.25"),
        ('errors = ["bad-job:first"]', "expected the number of a job"),
        ('errors = ["detuning-hz:A:5e9"]', "beyond ±100,000,000"),
        ("qubit.A = { t2_us = 5, t2_star_us = 9 }", "test.toml:5: qubit.A.t2_star_us: T2* cannot exceed the T2 of A"),
        ("qubit.A = { t1_jump = 0.5 }", "test.toml:5: qubit.A.t1_jump"),
        ('coupler."*" = { static_zz = 5 }', "static_zz_hz"),
    ],
)
def test_a_bad_effect_names_its_cause(text, message):
    with pytest.raises(InputError) as error:
        Emulator(profile_of(BARE + text))
    assert message in str(error.value)
