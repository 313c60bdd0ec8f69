"""Ordinary gross faults get their own cause, and no other. benchmarks/far_off.py has the rates."""

import numpy as np
import pytest

from pytest_qbench.circuits.counts import Counts
from tests.support.far_off import CHIP, flipping_interval
from tests.support.lab import Lab
from tests.support.transmons import Chip, Qubit
from tests.support.whole_run import whole_run


@pytest.mark.parametrize(
    ("fault", "kind", "size"),
    [
        ("readout-0:A:0.4", "readout", None),
        ("overrotation:A:-0.5", "amplitude", -0.5),
        ("detuning-hz:A:4500000", "detuning", 4.5e6),
        pytest.param("detuning-hz:A:-3500000", "detuning", -3.5e6, marks=pytest.mark.slow, id="and no bad job"),
    ],
)
def test_a_gross_fault_is_the_only_cause(tmp_path, fault, kind, size):
    (cause,) = whole_run(tmp_path, CHIP.format(prx_ns=64), [fault]).diagnosis
    assert (cause.kind, cause.qubits) == (kind, ("A",))
    assert size is None or cause.value == pytest.approx(size, rel=0.01)


@pytest.mark.slow
def test_a_misread_qubit_explains_the_check_that_could_not_read_it(tmp_path):
    record = whole_run(tmp_path, CHIP.format(prx_ns=40), ["readout-1:B:0.435"], 52)
    assert [metric.value for metric in record.metrics if metric.name == "cut_short"] == [None]
    assert [(cause.kind, cause.qubits) for cause in record.diagnosis] == [("readout", ("B",))]


@pytest.mark.slow
def test_a_t1_below_the_shortest_delay_is_fitted_and_named(tmp_path):
    chip = Chip.uniform(Qubit(t1_us=40, t2_us=30), pairs=[("QB1", "QB2")]).changed("QB1", t1_us=0.9, t2_us=1.7)
    for seed in range(3):
        cause = whole_run(tmp_path, chip.profile(), seed=seed, benchmarks=["gate_errors"]).diagnosis[0]
        assert (cause.kind, cause.qubits, cause.value) == ("relaxation", ("QB1",), pytest.approx(0.9, rel=0.25))


def test_a_frequency_that_flips_gives_an_interval_that_covers():
    estimate, truth = flipping_interval(0)
    assert estimate.covers(truth)


@pytest.mark.parametrize("outcomes", [("00",), ("00", "01", "10", "11")], ids=["zeros", "random"])
def test_garbage_in_some_circuits_passes_no_gate(outcomes):
    lab = Lab(CHIP.format(prx_ns=40), level="health")
    measure = lab.run

    def run(wanted, also, test):
        counts = measure(wanted, also, test)
        garbage = Counts.from_strings(counts.qubits, [dict.fromkeys(outcomes, wanted.shots // len(outcomes))])
        # Without its references a qubit would count as unreadable, which is another rule.
        kept = (np.arange(len(counts)) % 5 > 0) | (next(iter(wanted.plans.values()))["sort"] == "reference")
        return Counts.concatenate([counts.take(np.array([n])) if kept[n] else garbage for n in range(len(counts))])

    lab.run = run
    assert all("garbage" in lab.measure("gate_errors", case).infidelity.problem for case in ("prx-A", "cz-A-B"))
