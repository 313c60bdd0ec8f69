"""Faults of a whole job: its time, and the bookkeeping of its results."""

import numpy as np
import pytest

from pytest_qbench.acceptance.datasheet import Datasheet
from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.devices.base import Job, JobPart
from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.measuring.datasheet import sold_figures
from pytest_qbench.storage.datasheet import Rate
from pytest_qbench.storage.record import RunRecord
from tests.support.lab import profile_of

QUBITS = ("QB1", "QB2", "QB3", "QB4", "QB5")


def tags(numbers, qubits=QUBITS, delay=0.0):
    """Circuits that each prepare a number's bits."""
    gates = np.zeros((len(numbers), 1, len(qubits), 3))
    gates[:, 0, :, 0] = np.pi * (np.array(numbers)[:, None] >> np.arange(len(qubits))[::-1] & 1)
    return CircuitBatch.from_gates(qubits, gates, delays=delay)


def finished(faults, *batches, shots=8):
    emulator = Emulator(profile_of("ideal-sim"), faults)
    job = Job(tuple(JobPart(batch, 0, len(batch), (7, at)) for at, batch in enumerate(batches)), shots)
    return emulator.poll(emulator.submit(job), job)


@pytest.mark.parametrize(("faults", "factor"), [([], 1), (["slow:3"], 3)])
def test_a_job_takes_the_time_of_its_shots_and_delays(faults, factor):
    status = finished(faults, tags([1, 2]), tags([3], delay=100.0), shots=1000)
    assert status.seconds == pytest.approx(factor * (5 + 3 * 0.4 + 0.1))


def test_an_emulators_time_meets_no_sold_rate():
    record = RunRecord(run_id="0", seed=0, verdict="pass", device={"name": "chip", "emulated": True})
    record.rate = Rate(jobs=1, shots=1000, seconds=1)
    (figure,) = sold_figures(record, Datasheet(shots_per_second=10))
    assert (figure.value, figure.verdict) == (None, "unchecked")
