from dataclasses import replace

import numpy as np
import pytest

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.model.infidelity import infidelity
from pytest_qbench.model.parameters import KINDS, Parameters
from pytest_qbench.model.patches import find_patches
from pytest_qbench.model.predict import predict
from pytest_qbench.model.schedule import schedule
from pytest_qbench.protocols.estimators.patch_circuits import echo, on_chip, ramsey
from pytest_qbench.protocols.estimators.random_sequences import random_sequences
from tests.model import lindblad
from tests.model.lindblad import PAIR
from tests.support import transmons

PERFECT = Parameters.perfect(Topology.of(PAIR, [PAIR]), Durations(prx=0.02, cz=0.04))
# One error at a time, each large enough to move some outcome's chance by a percent.
SIZES = {
    "amplitude": 0.05,
    "nonlinearity": 0.1,
    "detuning": 300e3,
    "pulse_phase": 0.1,
    "relaxation": 0.1,
    "dephasing": 0.1,
    "pulse_noise": 0.01,
    "thermal": 0.04,
    "readout_0": 0.05,
    "readout_1": 0.1,
    "conditional_phase": 0.2,
    "cz_z_first": 0.1,
    "cz_z_second": -0.1,
    "static_zz": 100e3,
    "pulse_zz": 0.1,
    "cz_noise": 0.02,
    "leakage_first": 0.01,
    "leakage_second": 0.01,
}


def name_of(kind, qubit="B"):
    return kind, PAIR if [one.name for one in KINDS].index(kind) >= PERFECT.qubits.shape[1] else (qubit,)


def random_circuits(count=2, steps=5):
    rng = np.random.default_rng(0)
    gates = rng.uniform(0, np.pi, (count, steps, 2, 3))
    gates[:, 2, 0, 0] = np.nan
    partners = np.array([[1, 0], [0, NO_GATE], [1, 0], [NO_GATE, 1], [NO_GATE, NO_GATE]])
    return CircuitBatch.from_gates(PAIR, gates, partners, delays=np.array([0, 1.5, 0, 0, 0]))


def predicted(circuits, chip):
    (patches,) = find_patches(circuits, chip.layout)
    return predict(schedule(patches, circuits, chip.layout, chip.durations), chip)


@pytest.mark.parametrize("kind", SIZES)
def test_each_parameter_does_what_a_master_equation_says(kind):
    circuits, chip = random_circuits(), PERFECT.changed({name_of(kind): SIZES[kind]})
    truth = np.array([lindblad.chances(chip, circuits, rows) for rows in circuits.rows()])
    effect = np.abs(truth - predicted(circuits, PERFECT)[0]).max()
    assert effect > 0.005
    assert np.abs(predicted(circuits, chip)[0] - truth).max() < 0.1 * effect


def test_a_partner_that_decays_in_a_delay_stops_shifting_the_qubit():
    gates = np.array([[[[np.pi / 2, 0, 0], [np.pi, 0, 0]], [[np.pi / 2, 1, 0], [np.nan, 0, 0]]]])
    circuits = CircuitBatch.from_gates(PAIR, gates, delays=np.array([6.0, 0]))
    chip = PERFECT.changed({("static_zz", PAIR): 100e3, ("relaxation", ("B",)): 0.15})
    assert predicted(circuits, chip)[0][0] == pytest.approx(lindblad.chances(chip, circuits, slice(0, 2)), abs=0.005)


def test_slow_dephasing_is_gaussian_and_an_echo_undoes_it():
    place = np.array([[0]])
    circuits = on_chip(PAIR, [(ramsey(3.0, 0), place), (ramsey(100.0, 0), place), (echo(100.0), place)])
    chances, _ = predicted(circuits, PERFECT.changed({("slow_dephasing", ("A",)): 0.2}))
    assert 1 - 2 * chances[:, 1] == pytest.approx([np.exp(-0.2 * 3.0**2 / 2), 0, 1], abs=0.01)


@pytest.mark.parametrize("width", [1, 2])
def test_patches_that_share_their_steps_are_predicted_as_each_is_alone(width):
    rng, place = np.random.default_rng(0), np.arange(width)[None]
    sequences = [random_sequences(rng, count, 1, width, depth, gated=True) for count, depth in ((4, 9), (2, 5), (1, 2))]
    circuits = on_chip(PAIR, [(one, place) for own in sequences for one in own]).take(rng.permutation(7))
    scales = PERFECT.layout.each("scale")
    chip = replace(PERFECT, values=0.05 * scales * rng.random(len(scales)))
    (patches,) = find_patches(circuits, chip.layout)
    moments = schedule(patches, circuits, chip.layout, chip.durations).moments
    assert {(rows.stop - rows.start) // len(steps) for rows, steps in moments} >= {1, 2, 4}
    chances, slopes = predicted(circuits, chip)
    alone = [predicted(circuits.take(np.array([number])), chip) for number in range(len(circuits))]
    units = scales[chip.layout.acting_on(PAIR[:width])]
    assert chances == pytest.approx(np.concatenate([one for one, _ in alone]), abs=1e-12)
    assert slopes * units == pytest.approx(np.concatenate([one for _, one in alone]) * units, abs=1e-4)


@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize("width", [1, 2])
def test_derivatives_are_those_of_the_predictions(width, extended):
    circuits, perfect = (
        random_circuits(),
        Parameters.perfect(PERFECT.layout.topology, PERFECT.durations, extended=extended),
    )
    if width == 1:
        circuits = replace(
            circuits, qubits=("A",), pulses=circuits.pulses[:, :1], partners=circuits.partners[:, :1].clip(max=0)
        )
    circuits.pulses[0, :, 0], circuits.pulses[3, :, 0] = 0, np.pi
    scales = perfect.layout.each("scale")
    chip = replace(perfect, values=0.05 * scales * np.random.default_rng(1).random(len(scales)))
    _, slopes = predicted(circuits, chip)
    for column, index in enumerate(chip.layout.acting_on(PAIR[:width])):
        step = 1e-5 * scales * (np.arange(len(scales)) == index)
        up, down = (predicted(circuits, replace(chip, values=chip.values + sign * step))[0] for sign in (1, -1))
        assert np.abs(up - down).max() > 1e-10
        assert slopes[..., column] * step[index] == pytest.approx((up - down) / 2, abs=1e-5 * np.abs(up - down).max())


@pytest.mark.parametrize("case", ["prx-QB1", "idle-QB1", "cz-QB1-QB2"])
def test_infidelities_are_those_of_the_exact_channels(case):
    qubit = transmons.Qubit(t1_us=15, t2_us=8, t2_star_us=2, depolarizing=0.002, detuning_hz=400e3, amplitude=0.03)
    coupler = transmons.Coupler(depolarizing=0.01, leakage=0.005, conditional_phase=0.1, z=(0.05, -0.02))
    truth = transmons.Chip.uniform(qubit, coupler, [("QB1", "QB2")]).infidelity(case)
    own = {"relaxation": 1 / 15, "dephasing": 1 / 8 - 1 / 30, "slow_dephasing": qubit.spread**2, "pulse_noise": 0.002}
    own |= {"detuning": 400e3, "amplitude": 0.03}
    shared = {
        "cz_noise": 0.01,
        "leakage_second": 0.005,
        "conditional_phase": 0.1,
        "cz_z_first": 0.05,
        "cz_z_second": -0.02,
    }
    chip = PERFECT.changed({name_of(kind, qubit): value for kind, value in (own | shared).items() for qubit in PAIR})
    gate, *names = case.split("-")
    place = PAIR[: len(names)]
    value, slopes = infidelity(gate, place, chip)
    assert value == pytest.approx(truth, rel=0.005)
    step = 1e-7 * chip.layout.each("scale")
    moved, _ = infidelity(gate, place, replace(chip, values=chip.values + step))
    assert moved - value == pytest.approx(slopes @ step[chip.layout.acting_on(place)], rel=1e-3)


def test_patches_are_what_no_gate_and_no_driven_neighbour_joins_to_more():
    chain = Topology.of("ABCD", ["AB", "BC", "CD"])
    rest, pulse = (np.nan, 0, 0), (1.0, 0, 0)
    gates = np.array([[[pulse, rest, pulse, pulse]] * 2, [[pulse] * 4] * 2, [[pulse] * 4] * 2, [[pulse] * 4] * 2])
    none = [NO_GATE] * 4
    partners = np.array([[none, none], [none, none], [[1, 0, -1, -1], none], [[1, 0, -1, -1], [-1, 2, 1, -1]]])
    layout = Parameters.perfect(chain, PERFECT.durations).layout
    found = find_patches(CircuitBatch.from_gates("ABCD", gates, partners), layout)
    named = {
        (circuit, "".join(layout.places[place]))
        for patches in found
        for circuit, place in zip(patches.circuit, patches.place, strict=True)
    }
    assert named == {(0, "A"), (0, "CD"), *((1, qubit) for qubit in "ABCD"), (2, "AB"), (2, "C"), (2, "D"), (3, "D")}
