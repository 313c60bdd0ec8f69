"""Planted causes on a realistic chain of three. benchmarks/causes.py has the long version, with every kind."""

from dataclasses import replace

import numpy as np
import pytest

from pytest_qbench.diagnosis.twin import twin_of_run
from tests.support.lab import Lab, agrees
from tests.support.planting import PLANTS, corrected, healthy_chip, with_rates
from tests.support.transmons import Chip, Coupler
from tests.support.whole_run import whole_run

pytestmark = pytest.mark.diagnosis

PAIR, CHAIN = ("QB1", "QB2"), [("QB1", "QB2"), ("QB2", "QB3")]
PLANT = {plant.kind: plant for plant in PLANTS}
RELEASED = ["readout", "rm_unitarity", "pauli_noise"]


def chain():
    return healthy_chip(np.random.default_rng(0), CHAIN)


def named(record):
    return [(cause.kind, cause.qubits) for cause in record.diagnosis]


def near(cause, truth):
    """For a single draw, which a 95% interval would miss one time in twenty."""
    return abs(cause.value - truth) < 1.7 * max(cause.high - cause.value, cause.value - cause.low)


@pytest.mark.parametrize(
    "kinds",
    [("amplitude", "relaxation", "cz_noise"), ("detuning", "readout", "leakage"), ("pulse_noise", "dephasing", "cz_z")],
)
@pytest.mark.slow
def test_three_causes_at_once_are_each_named_and_sized_and_nothing_else_is(tmp_path, kinds):
    chip, sizes = chain(), {}
    for kind, at in zip(kinds, ("QB1", "QB3", PAIR), strict=True):
        size = PLANT[kind].times(PLANT[kind].weakest(chain(), at, 0), 1.5)
        chip, sizes[kind, at if at == PAIR else (at,)] = PLANT[kind].sized(chip, at, 0, size), size
    record = whole_run(tmp_path, chip.profile())
    assert sorted(named(record)) == sorted(sizes)
    assert all(near(cause, sizes[cause.kind, cause.qubits]) for cause in record.diagnosis)
    assert [cause.cost for cause in record.diagnosis] == sorted(
        (cause.cost for cause in record.diagnosis), reverse=True
    )
    assert {test for cause in record.diagnosis for test in cause.explains} == {
        one.test_id for one in record.metrics if one.troubled
    }


def test_the_advised_correction_gets_the_chip_accepted_and_then_only_avoidable_errors_are_listed(tmp_path):
    chip = healthy_chip(np.random.default_rng(0), [PAIR]).changed(PAIR, conditional_phase=-0.5)
    (cause,) = whole_run(tmp_path, chip.profile()).diagnosis
    assert (cause.kind, cause.unit, cause.target) == ("conditional_phase", "rad", 0)
    mended = corrected(chip, PLANT["conditional_phase"], PAIR, 0, cause).changed("QB1", amplitude=0.03)
    record = whole_run(tmp_path, mended.profile(), seed=1)
    assert (record.accepted, record.diagnosis, len(record.improvements) <= 3) == (True, [], True)
    (amplitude,) = [cause for cause in record.improvements if (cause.kind, cause.qubits) == ("amplitude", ("QB1",))]
    assert amplitude.cost == pytest.approx(mended.infidelity("prx-QB1") - chip.infidelity("prx-QB1"), rel=0.2)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("cz-zz:QB1-QB2:0.35", ("conditional_phase", PAIR)),
        ("zz:QB1-QB2:0.2", ("static_zz", PAIR)),
        ("static-zz:QB1-QB3:1200000", ("static_zz", ("QB1", "QB3"))),
        ("cz-dead:QB1-QB2", ("dead", PAIR)),
        ("overrotation:QB2:-1", ("dead", ("QB2",))),
        ("readout-swap:QB1-QB2", ("readout_swap", PAIR)),
        ("cz-swap:QB1-QB2:0.3", ("unexplained", PAIR)),
    ],
)
@pytest.mark.slow
def test_one_fault_that_moves_several_parameters_or_none_is_one_cause(tmp_path, fault, cause):
    assert named(whole_run(tmp_path, chain().profile(), [fault])) == [cause]


def test_a_static_zz_that_wraps_the_shortest_probe_keeps_its_sign_and_size(tmp_path):
    chip = Chip.uniform(pairs=[PAIR]).changed(PAIR, static_zz_hz=1.8e6)
    record = whole_run(tmp_path, chip.profile(), benchmarks=["gate_errors"])
    (metric,) = [metric for metric in record.metrics if metric.name == "static_zz_hz"]
    assert metric.value == pytest.approx(1.8e6, rel=0.03)


def test_misreads_that_come_from_a_short_t1_are_put_down_to_it(tmp_path):
    chip = replace(Chip.uniform(pairs=CHAIN), readout_ns=800)
    record = whole_run(tmp_path, with_rates(chip, "QB1", t1_us=5).profile())
    assert ({one.benchmark for one in record.metrics if one.troubled}, named(record)) == (
        {"readout"},
        [("relaxation", ("QB1",))],
    )


@pytest.mark.slow
def test_swapped_lines_are_not_taken_for_a_bad_job(tmp_path):
    chip = healthy_chip(np.random.default_rng([99, 0]))
    record = whole_run(tmp_path, chip.profile(), ["readout-swap:QB1-QB2"], batch_size=100)
    assert named(record) == [("readout_swap", PAIR)]


@pytest.mark.parametrize(("benchmarks", "job"), [(("coherence", "gate_errors", "readout"), 3), (("control",), 7)])
def test_a_bad_job_is_named_and_blames_no_part(tmp_path, benchmarks, job):
    chip = Chip.uniform(pairs=[PAIR]).profile()
    record = whole_run(tmp_path, chip, [f"bad-job:{job}"], benchmarks=benchmarks, batch_size=64)
    (cause,) = record.diagnosis
    assert (cause.kind, cause.value, record.accepted, "Run again" in cause.advice) == ("bad_job", job, False, True)


def test_an_uncalibrated_qubit_is_one_cause_with_its_couplers(tmp_path):
    record = whole_run(tmp_path, 'uncalibrated = ["QB1", "QB1-QB2"]\n' + Chip.uniform(pairs=[PAIR]).profile())
    assert (named(record), len(record.diagnosis[0].explains)) == ([("uncalibrated", ("QB1",))], 7)


def test_nonlinearity_is_placed_and_sized_from_average_computation(tmp_path):
    record = whole_run(
        tmp_path,
        Chip.uniform(pairs=CHAIN).profile(),
        ["non-clifford:QB2:-0.4"],
        0,
        "quick",
        ["gate_errors", "average_computation"],
    )
    assert (named(record), near(record.diagnosis[0], -0.4)) == ([("angle_nonlinearity", ("QB2",))], True)


def test_the_older_benchmarks_counts_are_enough_to_name_a_knob(tmp_path):
    record = whole_run(tmp_path, Chip.uniform(pairs=[PAIR]).profile(), ["overrotation:QB2:0.1"], 0, "quick", RELEASED)
    assert (named(record), near(record.diagnosis[0], 0.1)) == ([("amplitude", ("QB2",))], True)


@pytest.mark.slow
def test_where_the_data_cannot_tell_two_kinds_of_noise_apart_both_are_named(tmp_path):
    record = whole_run(
        tmp_path, Chip.uniform(pairs=CHAIN).profile(), ["t2:QB1:1"], 0, "quick", ["readout", "rm_unitarity"]
    )
    kinds = {record.diagnosis[0].kind, *record.diagnosis[0].alternatives}
    assert (record.diagnosis[0].qubits, "dephasing" in kinds) == (("QB1",), True)
    bare = whole_run(
        tmp_path, Chip.uniform(pairs=CHAIN).profile(), ["prx-depolarizing:QB1:0.03"], 0, "quick", ["mirror_rb", "urb"]
    )
    assert "pulse_noise" in {bare.diagnosis[0].kind, *bare.diagnosis[0].alternatives}


def test_a_close_call_is_no_cause_and_says_what_would_decide_it(tmp_path):
    chip = Chip.uniform(coupler=Coupler(), pairs=[PAIR]).tuned("cz-QB1-QB2", 0.02, "depolarizing", 0.1)
    record = whole_run(tmp_path, chip.profile(), benchmarks=["gate_errors"])
    (call,), (metric,) = record.close_calls, [metric for metric in record.metrics if metric.troubled]
    assert (record.diagnosis, call.case) == ([], "cz-QB1-QB2")
    repeats = 2 * ((metric.high - metric.low) / 2 / (metric.value - 0.02)) ** 2
    assert call.more_shots == (None if repeats > 100 else pytest.approx((repeats - 1) * record.cost.shots, rel=0.05))


def test_an_interval_that_is_wide_because_the_data_scatter_is_no_close_call(tmp_path):
    record = whole_run(tmp_path, healthy_chip(np.random.default_rng(0), [PAIR]).profile(), ["t1-jump:QB1:30"])
    assert (record.diagnosis[0].qubits, record.close_calls) == (("QB1",), [])


def test_a_runs_twin_has_its_chips_figures(tmp_path):
    chip = healthy_chip(np.random.default_rng(0), [PAIR]).changed("QB1", amplitude=0.04, detuning_hz=-200e3)
    chip = chip.changed(PAIR, conditional_phase=0.1, z=(0.0, -0.08), leakage=0.004)
    record, truths = whole_run(tmp_path, chip.profile()), chip.truths()
    truths |= {("gate_errors", "cz-QB1-QB2", "cz_z_second"): -0.08}
    metrics = Lab(twin_of_run(record).text, seed=1, level="health").suite("gate_errors").metrics
    found = {(metric.benchmark, metric.case, metric.name): metric for metric in metrics}
    for key in (key for key in truths if key[0] == "gate_errors"):
        # Two measurements lie between the chip and this figure.
        assert abs(found[key].value - truths[key]) < 5 * found[key].stderr, key
    assert agrees(
        Lab(twin_of_run(record).text).measure("coherence", "QB2").t1_us,
        record.model["QB2"]["relaxation"][0] ** -1,
    )
