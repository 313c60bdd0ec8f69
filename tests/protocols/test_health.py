"""`coherence` and `gate_errors`, against exact channels. benchmarks/health.py has the long version."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_qbench.circuits.topology import Topology
from pytest_qbench.circuits.turns import Parallel, turns
from pytest_qbench.errors import InputError, UncalibratedError
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.stats.lifetime import Shape, fit_lifetime
from tests.support.lab import Lab, agrees, all_to_all
from tests.support.sparks import field_spark
from tests.support.transmons import Chip, Coupler, Qubit, grid

PAIR, CHAIN = ("QB1", "QB2"), [("QB1", "QB2"), ("QB2", "QB3")]
EXCELLENT = Chip.uniform(Qubit(t1_us=80, t2_us=60), Coupler(depolarizing=0.002), [PAIR])
MOST_STDERR = {
    "amplitude_error": 0.002,
    "detuning_hz": 10e3,
    "static_zz_hz": 10e3,
    "conditional_phase": 0.01,
    "leakage": 0.001,
}


def metrics_of(chip, *faults, benchmarks=("coherence", "gate_errors"), seed=0):
    lab = Lab(chip.profile(), faults, seed, level="health")
    return {(metric.benchmark, metric.case, metric.name): metric for metric in lab.suite(*benchmarks).metrics}, lab


def wrong(metrics, truths):
    return [key for key, metric in metrics.items() if key in truths and not agrees(metric.estimate(), truths[key])]


@pytest.mark.slow
def test_a_realistic_spark_is_measured_rightly_and_finely_within_the_levels_cost():
    chip = Chip.random(np.random.default_rng(0))
    (metrics, lab), truths = metrics_of(chip, benchmarks=()), chip.truths()
    assert (lab.shots <= 120_000, lab.circuits <= 750) == (True, True)
    assert truths.keys() < metrics.keys()
    assert wrong(metrics, truths) == []
    assert np.mean([metrics[key].estimate().covers(truth) for key, truth in truths.items()]) > 0.85
    for (_, case, name), metric in metrics.items():
        most = {"cz": 0.0015, "prx": 0.0003}.get(case.split("-")[0]) if name == "infidelity" else MOST_STDERR.get(name)
        assert metric.stderr < (0.1 * metric.value if name == "t1_us" else most or np.inf), (case, name)


def test_gross_errors_of_every_knob_at_once_are_found():
    chip = EXCELLENT.changed("QB1", amplitude=0.1, detuning_hz=-500e3).changed("QB2", detuning_hz=900e3)
    chip = chip.changed(PAIR, conditional_phase=-0.4, z=(0.3, -0.2), static_zz_hz=400e3, leakage=0.01)
    metrics, lab = metrics_of(chip)
    assert wrong(metrics, chip.truths()) == []
    assert metrics["gate_errors", "cz-QB1-QB2", "conditional_phase"].stderr < 0.01 * max(
        1, lab.measure("gate_errors", PAIR).misfit ** 0.5
    )
    sources = lab.measure("gate_errors", "prx-QB1").sources
    assert sources["amplitude"].value == pytest.approx(0.01 * (0.8 * np.pi**2 / 4 + 0.2 * np.pi**2) / 6, rel=0.05)


@pytest.mark.parametrize(
    ("case", "line", "knob", "most"),
    [
        ("cz-QB1-QB2", 0.02, "depolarizing", 0.1),
        ("cz-QB1-QB2", 0.02, "coherent_leakage", 0.1),
        ("cz-QB1-QB2", 0.02, "swap", 1.0),
        ("prx-QB2", 0.003, "amplitude", 0.5),
    ],
)
def test_a_gate_just_over_its_line_does_not_pass_whatever_its_error_is(case, line, knob, most):
    chip = EXCELLENT.tuned(case, 1.15 * line, knob, most)
    metrics, _ = metrics_of(chip, benchmarks=["gate_errors"])
    assert [key[1] for key, metric in metrics.items() if metric.troubled] == [case]
    assert agrees(metrics["gate_errors", case, "infidelity"].estimate(), 1.15 * line)


def test_an_error_that_the_model_lacks_shows_as_misfit_at_its_place_alone():
    lab = Lab(EXCELLENT.profile(), ["cz-xx:QB1-QB2:0.2"])
    assert (lab.measure("gate_errors", PAIR).misfit > 3, lab.measure("gate_errors", "QB1").misfit < 2) == (True, True)


def test_a_dead_coupler_fails_clearly_and_leaves_the_rest_measurable():
    chip = Chip.uniform(pairs=CHAIN)
    metrics, _ = metrics_of(chip, "cz-dead:QB1-QB2", benchmarks=["gate_errors"])
    dead = metrics["gate_errors", "cz-QB1-QB2", "infidelity"]
    assert (dead.verdict, dead.value) == ("fail", pytest.approx(0.6, abs=0.01))
    assert {case for _, case, _ in wrong(metrics, chip.truths())} == {"cz-QB1-QB2"}


def test_swapped_lines_give_no_numbers_for_their_qubits_and_right_ones_for_the_others():
    chip = Chip.uniform(pairs=CHAIN)
    metrics, _ = metrics_of(chip, "readout-swap:QB1-QB3")  # these two take the same turn
    lost = {key: metric for key, metric in metrics.items() if metric.qubits != ("QB2",)}
    assert all("does not read back what is prepared on it" in metric.problem for metric in lost.values())
    assert wrong({key: metrics[key] for key in metrics.keys() - lost.keys()}, chip.truths()) == []


def test_an_uncalibrated_coupler_fails_alone():
    lab = Lab('uncalibrated = ["QB1-QB2"]\n' + Chip.uniform(pairs=CHAIN).profile())
    with pytest.raises(UncalibratedError, match="coupler QB1-QB2 is not calibrated"):
        lab.measure("gate_errors", PAIR)
    assert lab.judge("gate_errors", "CZ-qb3-QB2")["infidelity"].verdict == "pass"
    with pytest.raises(InputError, match="not connected"):
        lab.measure("gate_errors", "QB1-QB3")


@pytest.mark.parametrize("t2_star", [2.0, 100.0])
def test_the_delays_suit_short_and_long_coherence(t2_star):
    qubit = Qubit(t1_us=1.5 * t2_star + 5, t2_us=2 * t2_star, t2_star_us=t2_star, detuning_hz=300e3)
    chip = Chip.uniform(qubit, Coupler(static_zz_hz=200e3), [PAIR])
    runs = [metrics_of(chip, benchmarks=["coherence"], seed=seed)[0] for seed in range(7)]
    assert wrong(runs[0], chip.truths()) == []
    # At these ends of the range, the widest error bar has a long tail: one run in fifteen is above the limit.
    assert np.median([max(metric.stderr / metric.value for metric in run.values()) for run in runs]) < 0.35


def test_a_lifetimes_interval_covers_the_truth_and_widens_if_the_time_jumps():
    rng, delays = np.random.default_rng(0), np.geomspace(3, 190, 14)
    shape, widths = Shape(0.01, 0.01), []
    for jump in (1, 2):
        rates = (1 + (jump - 1) * rng.integers(2, size=(100, 14))) / 30
        noisy = np.exp(-delays * rates) + rng.normal(0, 0.03, rates.shape)
        times = [fit_lifetime(delays, values, lambda mean: np.full(14, 0.03**2), shape).time for values in noisy]
        assert np.mean([time.covers(60 / (1 + jump)) for time in times]) > 0.85
        widths.append(np.mean([time.high / time.low - 1 for time in times]))
    assert (widths[0] < 0.3, widths[1] > 2 * widths[0]) == (True, True)


def test_no_decay_gives_a_floor_and_no_made_up_time():
    t1 = Lab(all_to_all(1)).measure("coherence", "QB1").t1_us
    assert (t1.low > 1000, np.isfinite(t1.high)) == (True, True)


@pytest.mark.parametrize(("rows", "columns", "out"), [(4, 5, ()), (6, 9, ()), (20, 27, ()), (12, 13, (1, 13, 40, 71))])
def test_a_wide_grid_takes_few_turns_in_which_no_neighbours_meet(rows, columns, out):
    chip = Topology.of([f"QB{n}" for n in range(1, rows * columns + 1)], grid(rows, columns))
    chip = chip.restricted([qubit for qubit in chip.qubits if int(qubit[2:]) not in out])
    for places, most in (([(qubit,) for qubit in chip.qubits], 2), (chip.couplers, 8)):
        turn_of = turns(chip, places, Parallel())
        assert max(turn_of) < most
        for turn in set(turn_of):
            active = [qubit for place, own in zip(places, turn_of, strict=True) if own == turn for qubit in place]
            assert chip.restricted(active).components() == [
                place for place, own in zip(places, turn_of, strict=True) if own == turn
            ]


def test_a_device_that_cannot_wait_has_no_coherence_and_no_knobs_that_need_delays():
    lab = Lab(EXCELLENT.profile())
    planner = lab.measurer.planner
    planner.context = replace(planner.context, delays=False, idles=False)
    assert lab.measurer.cases("coherence") == []
    assert [case.name for case in lab.measurer.cases("gate_errors")] == ["prx-QB1", "prx-QB2", "cz-QB1-QB2"]
    result = lab.measure("gate_errors", PAIR)
    assert set(result.metrics) == {spec.name for spec in Registry()["gate_errors"].metrics if "cz" in spec.kinds} - {
        "static_zz_hz",
        "swap_angle",
    }
    assert agrees(result.infidelity, EXCELLENT.infidelity("cz-QB1-QB2"))


@given(
    st.sets(st.sampled_from(list(combinations("ABCDEFGH", 2))), max_size=14),
    st.booleans(),
    st.sampled_from([None, 1, 2]),
)
def test_no_neighbours_meet_in_a_turn_on_a_chip_of_any_shape(couplers, bus, most):
    chip = Topology.of(list("ABCDEFGH"), sorted(couplers))
    turn_of = dict(zip(chip.couplers, turns(chip, chip.couplers, Parallel(bus, most)), strict=True))
    assert all(list(turn_of.values()).count(turn) <= (most or 4) for turn in turn_of.values())
    assert set(turn_of.values()) == set(range(len(set(turn_of.values()))))
    for one, other in combinations(turn_of, 2):
        touch = any(a == b or (not bus and chip.coupled(a, b)) for a in one for b in other)
        assert not (touch and turn_of[one] == turn_of[other])


def test_bad_pulses_do_not_blur_a_good_idle_gate():
    lab = Lab('format = 1\nqubits = ["A"]\nerrors = ["prx-infidelity:A:0.4%", "readout:A:2%"]\n', level="health")
    found = lab.measure("gate_errors", "idle-A").infidelity
    assert agrees(found, 0.0)
    assert found.stderr < 0.0006  # with a pair of pulses after every idle gate, it is about 0.001


@pytest.mark.slow
def test_slow_czs_get_more_idle_sequences_and_a_real_spark_a_decided_idle_line():
    def idle(cz_ns, level="quick"):
        found = Lab(field_spark(cz_ns, effects=True), level=level).measure("gate_errors", "idle-QB3").infidelity
        return found, np.isin(found.measurement.plan["sort"], ["idles", "idle runs"]).sum()

    (_, usual), (slow, more), (_, at_health) = idle(40), idle(100), idle(100, "health")
    assert at_health == usual < more / 2.5
    assert slow.high - slow.value < 0.0009  # half of its distance from the line


def test_lifetimes_are_in_their_physical_order_even_where_they_nearly_meet():
    chip = Chip.uniform(Qubit(t1_us=15, t2_us=30, t2_star_us=29.5), pairs=[PAIR])
    found = [Lab(chip.profile(), seed=seed).measure("coherence", qubit) for seed in range(6) for qubit in PAIR]
    times = np.array([[one.t2_star_us.value, one.t2_echo_us.value, 2 * one.t1_us.value] for one in found])
    assert (np.diff(times) >= -1e-9).all()
    assert all(agrees(one.t2_echo_us, 30) for one in found)


@pytest.mark.slow
@pytest.mark.parametrize("swap", [0.0, 0.02, 0.2])
def test_the_swap_angle_is_measured_at_full_beside_other_errors(swap):
    chip = EXCELLENT.changed(PAIR, swap=swap, conditional_phase=0.05, z=(0.04, -0.03)).changed("QB1", amplitude=0.01)
    found = Lab(chip.profile(), level="full").measure("gate_errors", PAIR).swap_angle
    assert (agrees(found, swap), found.stderr < 0.001) == (True, True)
