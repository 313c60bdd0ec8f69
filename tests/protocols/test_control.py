"""`control` against the emulator's faults, which share no code with it, and against Qiskit's fidelities."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit.library import RGate, RZGate
from qiskit.quantum_info import Operator, average_gate_fidelity

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.errors import InputError
from pytest_qbench.measuring.joint import judged_together
from pytest_qbench.protocols.control.pulse_fit import fit_drives
from pytest_qbench.protocols.control.pulse_probes import NAMES, PHASES, TRAINS, chances
from tests.support.control_faults import with_traces
from tests.support.lab import Lab, agrees, all_to_all
from tests.support.planting import healthy_chip
from tests.support.transmons import Chip, Qubit

CHAIN = [("QB1", "QB2"), ("QB2", "QB3")]
CHIP = healthy_chip(np.random.default_rng(0), CHAIN)
ALONE = Chip({"QB1": Qubit()}, {})


def lab_with(*faults, chip=CHIP, **setup):
    return Lab(chip.profile(), faults, **{"level": "health"} | setup)


def verdicts(lab, case):
    return {name: metric.verdict for name, metric in lab.judge("control", case).items() if metric.limit}


def notes(lab):
    return " ".join(note for findings in lab.measurer.drain() for note in findings.notes)


def mixed_infidelity(played):
    """Of π/2 and π pulses in equal numbers, if one of the angle θ is played as `played(θ)`."""
    angles = np.pi / 2, np.pi
    return 1 - np.mean([average_gate_fidelity(Operator(played(one)), Operator(RGate(one, 0))) for one in angles])


@pytest.mark.parametrize(
    ("fault", "name", "size", "played"),
    [
        ("phase-sector:QB1:0.2", "axis_error", 0.2, lambda angle: RGate(angle, 0.2 * 8 / 9)),
        ("iq-gain:QB1:9%", "iq_gain", 0.09, lambda angle: RGate(1.09 * angle, 0)),
        ("compression:QB1:16%", "compression", 0.16, lambda angle: RGate(angle * (1 + 0.16 * (angle < 3)), 0)),
        ("drag:QB1:0.4", "drag", 0.4, lambda angle: Operator(RZGate(0.3 * (angle > 3))) @ Operator(RGate(angle, 0))),
        ("drag-tilt:QB1:-0.9", "drag", -0.9, None),
        *((f"non-clifford:QB1:{size}", "nonlinearity", size, None) for size in (0.3, -0.7)),
    ],
)
def test_a_fault_of_the_drive_is_sized_and_fails_its_qubit_alone(fault, name, size, played):
    lab = lab_with(fault)
    result = lab.measure("control", "prx-QB1")
    assert agrees(result.metrics[name], size)
    assert not played or agrees(result.added_infidelity, mixed_infidelity(played))
    assert [verdicts(lab, f"prx-{qubit}")["added_infidelity"] for qubit in CHIP.qubits] == ["fail", "pass", "pass"]


@pytest.mark.parametrize("fault", ["overrotation:QB1:-15%", "detuning-hz:QB1:2000000", "prx-z:QB1:0.15"])
def test_what_gate_errors_judges_is_no_fault_of_the_control(fault):
    assert agrees(lab_with(fault).measure("control", "prx-QB1").added_infidelity, 0)


@pytest.mark.parametrize(
    ("fault", "name", "size"),
    [
        *((f"phase-sector:*:{size}", "axis_error", size) for size in (0.33, 0.46, 0.78, 1.18, 1.57)),
        *((f"iq-gain:*:{size}", "iq_gain", size) for size in (0.194, 0.25)),
        ("compression:*:0.33", "compression", 0.33),
        ("pulse-leakage:*:3%", "pulse_leakage", 0.03),
    ],
)
def test_a_size_that_turns_a_long_rung_round_is_still_covered(fault, name, size):
    lab = lab_with(fault)
    found = [lab.measure("control", qubit).metrics[name] for qubit in CHIP.qubits]
    assert all(one.covers(size) or one.value == pytest.approx(size, abs=0.03) for one in found), found


def test_noise_does_not_pass_for_a_whole_turn():
    """With half the shots, as in `qbench ab`, and a poor readout."""
    values = np.array([{"low": 0.07, "contrast": 0.83, "fading xy": 0.004}.get(name, 0.0) for name in NAMES])
    shots = np.full((300, len(TRAINS)), 56)
    ones = np.random.default_rng(0).binomial(shots, chances(list(TRAINS), values)) / shots
    drives = fit_drives(ones, shots, np.tile(values[-2:], (len(ones), 1)), np.full(len(ones), 0.02))
    assert np.abs(drives.values[:, [NAMES.index(name) for name in (*PHASES, "iq_gain", "half")]]).max() < 0.12


@pytest.mark.parametrize("qubit", ["QB1", "QB2"])
def test_negated_phases_are_found_on_the_qubit_that_has_them(qubit):
    lab = lab_with(f"phase-negated:{qubit}")
    assert [one for one in CHIP.qubits if verdicts(lab, one)["added_infidelity"] != "pass"] == [qubit]


def test_a_large_leak_fails_without_gate_errors():
    leakage = lab_with("pulse-leakage:QB1:1%").measure("control", "QB1").pulse_leakage
    assert (agrees(leakage, 0.01), leakage.covers(0)) == (True, False)
    assert verdicts(lab_with("pulse-leakage:QB1:2%", share=4), "QB1")["added_infidelity"] != "pass"


def infidelity_of_phases(*phases):
    return 1 - average_gate_fidelity(Operator(np.diag(np.exp(1j * np.array(phases)))))


@pytest.mark.parametrize(
    ("fault", "name", "size", "phases"),
    [
        ("cz-memory:QB1-QB2:0.5,5", "cz_memory", 0.5, (0, 0, 0.5, 0.5)),
        ("cz-memory-phase:QB1-QB2:0.6,5", "cz_memory", 0.6, (0, 0, 0, 0.6)),
        ("spectator-phase:QB1-QB2-QB3:0.5", "spectator_phase", 0.5, (0, 0.5, 0, 0.5)),
        ("spectator-cphase:QB1-QB2-QB3:0.6", "spectator_phase", 0.6, (0, 0, 0, 0.6)),
    ],
)
def test_a_czs_context_is_sized_and_fails_its_coupler_alone(fault, name, size, phases):
    lab = lab_with(fault)
    result = lab.measure("control", "cz-QB1-QB2")
    assert (agrees(result.metrics[name], size), agrees(result.added_infidelity, infidelity_of_phases(*phases))) == (
        1,
        1,
    )
    assert [verdicts(lab, pair)["added_infidelity"] for pair in CHAIN] == ["fail", "pass"]


@pytest.mark.parametrize("size", [0.1, 0.25, 0.4])
def test_a_pulse_that_overlaps_a_cz(size):
    lab = lab_with(f"pulse-overlap:QB1-QB2:{size}")
    assert agrees(lab.measure("control", CHAIN[0]).pulse_overlap, size)
    assert verdicts(lab, CHAIN[0]) == {"added_infidelity": "pass", "overlap_infidelity": "fail"}


@pytest.mark.parametrize("size", np.linspace(0.45, 3.05, 14).round(2))
def test_a_large_context_fault_does_not_wrap_round_to_a_pass(size):
    faults = f"cz-memory:QB1-QB2:{size},5", f"spectator-phase:QB3-QB2-QB1:{size}"
    lab = lab_with(*faults)
    assert "pass" not in [verdicts(lab, pair)["added_infidelity"] for pair in CHAIN]


def test_the_chips_own_errors_cancel_in_the_context_probes():
    lab = lab_with("static-zz:*:400000", "cz-zi:QB1-QB2:0.6", "cz-phase:QB1-QB2:0.7", "detuning-hz:QB2:500000")
    result = lab.measure("control", CHAIN[0])
    assert (agrees(result.added_infidelity, 0), agrees(result.pulse_overlap, 0)) == (True, True)


def test_intervals_cover_planted_sizes():
    sizes = {"iq_gain": 0.02, "compression": -0.02, "drag": 0.1, "nonlinearity": 0.05}
    faults = "iq-gain:*:2%", "compression:*:-2%", "drag:*:0.1", "non-clifford:*:0.05"
    labs = [lab_with(*faults, seed=seed) for seed in range(5)]
    results = [lab.measure("control", qubit) for lab in labs for qubit in CHIP.qubits]
    assert np.mean([result.metrics[name].covers(size) for result in results for name, size in sizes.items()]) > 0.85


def test_a_fault_that_fits_into_the_line_fails_only_on_top_of_a_gate_that_leaves_no_room():
    for error, verdict in ((0.005, "pass"), (0.018, "fail")):
        chip = Chip.uniform(pairs=CHAIN[:1]).tuned("cz-QB1-QB2", error, "depolarizing", 0.1)
        lab = lab_with("cz-memory:QB1-QB2:0.21,5", chip=chip, share=3)
        metrics = lab.suite("control", "gate_errors").metrics
        (added,) = (one for one in metrics if one.quantity == "added_cz_infidelity")
        assert (added.high < 0.02, added.verdict) == (True, verdict)


def test_a_chip_with_traces_of_every_fault_passes():
    assert Lab(with_traces(np.random.default_rng(1), CHAIN).profile(), level="health").suite("control").accepted


@pytest.mark.parametrize(
    ("fault", "case", "name", "words"),
    [
        ("delay-scale:0", "time", "delay_mismatch", "Delays are not played"),
        ("delay-scale:2", "time", "delay_mismatch", "times as long as pulses"),
        ("delay-grid:0.5", "time", "delay_mismatch", "48 of 0.032 µs"),
        ("delay-cap:30", "time", "delay_mismatch", "8 of 23.68 µs"),
        ("recompile", "as-written", "error_growth", "do not grow with depth"),
        ("truncate:256", "results", "cut_short", "384 steps is not played; that of one of 192 is"),
        ("results-late:1", "results", "misplaced", "1 place before"),
        ("results-stale:15%", "results", "misplaced", "1 place before"),
        ("repeated-shots:2", "results", "repeats", "reported about"),
        ("corrupt-circuits:128", "capacity-circuits", "misplaced", "as number 129"),
        ("corrupt-shots:16384", "capacity-shots", "spoilt_shots", "Of 20,000 shots"),
        ("truncate:1500", "capacity-length", "cut_short", "2,000 steps"),
    ],
)
def test_broken_bookkeeping_fails_its_check_and_says_how(fault, case, name, words):
    metric = lab_with(fault).judge("control", case)[name]
    assert (metric.verdict, words in metric.hint) == ("fail", True), metric


@pytest.mark.parametrize(
    "faults", [("readout-swap:QB1-QB3",), ("overrotation:QB2:-1",), ("readout:QB1:100%",), ("t1-jump:QB3:30",)]
)
def test_a_bad_qubit_is_no_broken_bookkeeping(faults):
    lab = lab_with(*faults)
    checks = [case for case in lab.measurer.cases("control") if case.kind not in ("prx", "cz")]
    assert "fail" not in [verdict for case in checks for verdict in verdicts(lab, case).values()]


def test_ones_that_are_lost_on_every_qubit_are_no_misplaced_results():
    for seed in range(8):
        lab = Lab(CHIP.profile(), ["readout-1:*:45%"], seed)
        assert verdicts(lab, "capacity-circuits")["misplaced"] != "fail", seed


def test_counts_that_come_from_a_cache_are_not_fresh():
    lab = lab_with()
    measure = lab.run

    def cached(wanted, also, test):
        counts, (plan,) = measure(wanted, also, test), wanted.plans.values()
        coins = plan["sort"] == "coin"
        return counts.take(np.where(coins, coins.argmax(), np.arange(len(coins))))

    lab.run = cached
    metric = lab.judge("control", "results")["repeats"]
    assert (metric.verdict, "equal counts" in metric.hint) == ("fail", True)


def test_shots_that_are_cut_off_in_silence_are_not_complete():
    lab = lab_with()
    lab.run = lambda *_: Counts.from_strings(tuple(CHIP.qubits), [{"110": 4096}])
    assert "only 4,096 came back" in lab.judge("control", "capacity-shots")["spoilt_shots"].hint


def test_without_stated_durations_a_delay_must_still_do_something():
    for faults, verdict in (((), "pass"), (("delay-scale:0",), "fail")):
        lab = lab_with(*faults)
        lab.measurer.planner.context = replace(lab.measurer.planner.context, timed=False, device_durations=None)
        assert (verdicts(lab, "time"), "states no durations" in notes(lab)) == ({"delay_mismatch": verdict}, True)


def test_a_noiseless_emulator_passes_and_says_what_it_cannot_show_but_hardware_must_have_errors():
    lab = Lab("ideal-sim", level="health", qubits=("QB1", "QB3"))
    assert (verdicts(lab, "time"), verdicts(lab, "as-written"), notes(lab).count("Not checked")) == ({}, {}, 2)
    lab = Lab("ideal-sim", level="health", qubits=("QB1", "QB3"))
    lab.measurer.planner.context = replace(lab.measurer.planner.context, emulated=False)
    assert verdicts(lab, "as-written") == {"error_growth": "fail"}


def test_small_and_limited_devices_pass_what_can_be_checked():
    lab = lab_with(chip=ALONE, level="quick")
    assert lab.suite("control").accepted
    assert lab_with("repeated-shots:2", chip=ALONE).judge("control", "results")["repeats"].verdict == "fail"
    lab = lab_with()
    lab.measurer.planner.context = replace(lab.measurer.planner.context, delays=False)
    assert (verdicts(lab, CHAIN[0]), verdicts(lab, "time")) == ({"overlap_infidelity": "pass"}, {})
    assert "cannot wait" in notes(lab)
    lab = Lab(all_to_all(8) + "shared_bus = true\n", level="health")
    assert ("spectator_phase" in lab.measure("control", "QB1-QB2").metrics, "share a bus" in notes(lab)) == (
        False,
        True,
    )


def test_capacity_begins_at_the_quick_level_and_a_wrong_target_is_refused():
    names = {
        level: {case.name for case in lab_with(level=level).measurer.cases("control")} for level in ("health", "quick")
    }
    assert names["quick"] - names["health"] == {"capacity-circuits", "capacity-shots", "capacity-length"}
    with pytest.raises(InputError, match="not prx-QB1-QB2"):
        lab_with().measure("control", "prx-QB1-QB2")


def long_lived(t1_us):
    return Chip.uniform(Qubit(t1_us=t1_us, t2_us=t1_us, t2_star_us=t1_us), pairs=CHAIN[:1], prx_us=0.02)


@pytest.mark.parametrize(("t1_us", "fault"), [(150, "delay-scale:0.25"), (200, "delay-scale:0")])
def test_delays_that_are_far_off_fail_even_where_qubits_hardly_decay(t1_us, fault):
    assert verdicts(lab_with(fault, chip=long_lived(t1_us)), "time") == {"delay_mismatch": "fail"}
    lab = lab_with(chip=long_lived(t1_us))
    assert (verdicts(lab, "time"), "unless they are far off" in notes(lab)) == ({"delay_mismatch": "pass"}, True)


def test_a_lone_qubit_that_decays_in_its_steps_and_not_in_a_delay():
    lab = lab_with("delay-scale:0", chip=Chip({"QB1": Qubit(t1_us=8, t2_us=8, t2_star_us=5)}, {}))
    assert "Delays are not played" in lab.judge("control", "time")["delay_mismatch"].hint


def test_an_emulator_with_a_long_t1_must_have_errors_that_grow_too():
    assert verdicts(lab_with("recompile", chip=long_lived(100)), "as-written") == {"error_growth": "fail"}


def test_long_circuits_may_not_err_far_more_than_their_gates():
    record = lab_with(chip=Chip.uniform(pairs=CHAIN[:1])).suite("control", "gate_errors")
    optimised = [one.scaled(0.02) if one.benchmark == "gate_errors" else one for one in record.metrics]
    found = [
        next(one for one in judged_together(metrics, []) if one.name == "error_growth")
        for metrics in (record.metrics, optimised)
    ]
    assert ([one.verdict for one in found], "only those were optimised" in found[1].hint) == (["pass", "fail"], True)


@pytest.mark.parametrize(("outcome", "verdict"), [("000", "fail"), ("010", "pass")])
def test_an_empty_buffer_spoils_the_shots_and_one_dead_qubit_does_not(outcome, verdict):
    lab = lab_with()
    lab.run = lambda *_: Counts.from_strings(tuple(CHIP.qubits), [{outcome: 20_000}])
    assert verdicts(lab, "capacity-shots") == {"spoilt_shots": verdict}


def test_further_looks_do_not_change_what_is_checked():
    """Their references would, on a chip whose decay is near the least that these checks need."""
    for seed in range(6):
        lab = lab_with(chip=long_lived(190), seed=seed, adaptive=True)
        result = lab.measure("control", "as-written")
        for metric in result.metrics.values():
            assert list(metric.measurement.analysis(2).estimates) == ["error_growth"]
