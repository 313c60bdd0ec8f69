"""A layer lasts as long as its slowest gate."""

import numpy as np
import pytest

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.devices.claims import Claim
from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.devices.emulators.engines import aer, pauli_vector, transmons
from pytest_qbench.devices.emulators.profile_noise import physics_of
from pytest_qbench.devices.emulators.twin import profile_text, twin_of
from tests.devices.emulators.test_emulator import circuits, register
from tests.devices.emulators.test_transmons import ones, play
from tests.support.lab import profile_of

CHAIN = """format = 1
qubits = ["A", "B", "C", "D"]
couplers = ["A-B", "B-C", "C-D"]
timing = { prx_ns = 50, cz_ns = 300, skip_empty_layers = true }
qubit = { A = { prx_ns = 20 }, D = { prx_ns = 200 } }
coupler = { A-B = { cz_ns = 40 }, C-D = { cz_ns = 180 } }
"""
STAR = """format = 1
qubits = ["QB1", "QB2", "QB3", "QB4", "QB5"]
couplers = ["QB1-QB3", "QB2-QB3", "QB3-QB4", "QB3-QB5"]
timing = { skip_empty_layers = true }
qubit = { "*" = { t1_us = 3, t2_us = 2 }, QB2 = { prx_ns = 90 }, QB3 = { prx_ns = 10 } }
coupler = { QB1-QB3 = { cz_ns = 20 }, QB3-QB4 = { cz_ns = 180 } }
"""
REST, NONE = (np.nan, 0.0), [-1] * 4
# What happens in one step while A is excited, and the ns that this takes.
STEPS = [
    ([REST] * 4, NONE, 0),
    ([REST] * 4, [1, 0, -1, -1], 40),
    ([REST] * 4, [1, 0, 3, 2], 180),
    ([REST] * 4, [1, 0, 2, -1], 300),
    ([REST, REST, (1.0, 0.0), REST], NONE, 50),
    ([REST, REST, (1.0, 0.0), (1.0, 0.0)], [1, 0, -1, -1], 240),
]


def around(first, last):
    """A circuit for each of `STEPS`, between these two pulses on A."""
    pulses = [layer for own, _, _ in STEPS for layer in ([first, *[REST] * 3], own, [last, *[REST] * 3])]
    partners = [layer for _, own, _ in STEPS for layer in (NONE, own, NONE)]
    return CircuitBatch(tuple("ABCD"), np.array(pulses), np.array(partners, np.int16), 3 * np.arange(len(STEPS) + 1))


@pytest.mark.parametrize("transmon_effect", [[], ["detuning-hz:C:1"]])
def test_a_qubit_decays_for_as_long_as_the_slowest_gate_of_any_group_takes(transmon_effect):
    found = ones(play(around((np.pi, 0.0), REST), "t1:A:0.2", *transmon_effect, profile=CHAIN))
    assert found == pytest.approx([np.exp(-(20 + ns) / 200) for *_, ns in STEPS], abs=0.012)


def test_a_detuned_qubit_turns_for_as_long():
    found = ones(play(around((np.pi / 2, 0.0), (np.pi / 2, 0.0)), "detuning-hz:A:1000000", profile=CHAIN))
    # Two square π/2 pulses lengthen a Ramsey sequence by 4/π times the length of one.
    phases = np.array([2e-3 * np.pi * (ns + 4 / np.pi * 20) for *_, ns in STEPS])
    assert found == pytest.approx((1 + np.cos(phases)) / 2, abs=0.012)


def test_the_engines_agree():
    noisy = register(circuits(3), STAR, [])
    batch, exact = noisy.circuits, pauli_vector.probabilities(noisy)
    drives = np.nan_to_num(noisy.angles) * np.exp(1j * batch.pulses[..., 1])
    conditions = transmons.Conditions(drives, noisy.times, np.full((3, 5), 1 / 3), np.zeros((3, 1, 5)))
    assert transmons.probabilities(batch, noisy.noise, conditions)[:, 0] == pytest.approx(exact, abs=1e-9)
    assert aer.probabilities(noisy) == pytest.approx(exact, abs=1e-9)


def test_the_emulator_states_what_it_plays():
    pulses, gates = Emulator(profile_of(CHAIN)).info.durations.of_steps(around(REST, REST))
    assert 1000 * (pulses + gates)[1::3] == pytest.approx([ns for *_, ns in STEPS])


def test_a_profile_without_own_lengths_keeps_its_calibration_id():
    physics = physics_of(profile_of("iqm-spark-sim"))
    assert (physics.count("prx_ns"), physics.count("cz_ns"), "skip" in physics) == (1, 1, False)


def test_a_twin_has_each_places_length_unless_one_is_given():
    chip = Topology.of("ABC", [("A", "B"), ("B", "C")])
    figures = [("cz_infidelity", "AB", 0.01), ("cz_duration_ns", "AB", 40), ("cz_duration_ns", "BC", 120)]
    figures += [("prx_duration_ns", qubit, ns) for qubit, ns in zip("ABC", (20, 32, 32), strict=True)]
    claims = [Claim(name=name, qubits=tuple(place), value=value) for name, place, value in figures]
    own, given = (Emulator(profile_of(twin_of("lab", claims, chip, (), ns).text)).info for ns in ({}, {"cz": 50}))
    assert (own.prx_ns, own.cz_ns, own.lengths.qubits, own.lengths.couplers) == (32, 120, {"A": (20,) * 4}, {"A-B": 40})
    assert (given.cz_ns, given.lengths.couplers) == (50, {})


def test_a_twin_can_play_as_long_as_its_source():
    source = Emulator(profile_of(CHAIN)).info
    places = {place: {} for place in (*zip(source.qubits), *source.couplers)}
    text = profile_text("lab", source.topology, (), {"prx": 50, "cz": 300}, places, [], played=source.durations)
    assert Emulator(profile_of(text)).info.durations == source.durations
