"""Faults of a whole job: its time, and the bookkeeping of its results."""

import numpy as np
import pytest

from pytest_qbench.acceptance.datasheet import Datasheet
from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.devices.base import Job, JobPart
from pytest_qbench.devices.catalog import find_profile, open_device
from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.measuring.datasheet import sold_figures
from pytest_qbench.storage.datasheet import Rate
from pytest_qbench.storage.record import RunRecord
from tests.devices.emulators.test_control_faults import circuit, step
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


def numbers(counts):
    """Each circuit's tag, or −1 if its shots differ."""
    chances = counts.probabilities()
    return np.where(chances.max(axis=1) == 1, chances.argmax(axis=1), -1).tolist()


def test_results_come_late_across_a_jobs_parts():
    parts = finished(["results-late:1"], tags([5, 6, 20]), tags([2, 3], ("QB3", "QB1"))).counts
    assert [numbers(counts) for counts in parts] == [[0b10100, 5, 6], [0b11, 2]]
    assert numbers(finished(["results-late:1"], tags([1]), tags([1], ("QB2",))).counts[0]) == [0b01000]


def test_a_part_that_is_run_alone_is_its_own_job():
    emulator = Emulator(profile_of("ideal-sim"), ["results-late:2"])
    assert numbers(emulator.run(JobPart(tags(range(9)), 3, 8), 4)) == [6, 7, 3, 4, 5]


def test_stale_results_repeat_the_last_ones():
    sent = np.arange(600) % 32
    found, again = (np.array(numbers(finished(["results-stale:20%"], tags(sent)).counts[0])) for _ in range(2))
    stale = np.flatnonzero(found != sent)
    assert len(stale) == pytest.approx(120, abs=40)
    assert (found[stale] == found[stale - 1]).all()
    assert (found == again).all()
    assert numbers(finished(["results-stale:100%"], tags([7, 1, 2])).counts[0]) == [7, 7, 7]


def test_repeated_shots_keep_their_total():
    counts = finished(["repeated-shots:4", "readout:*:0.3"], tags([0] * 20), shots=102).counts[0]
    table = (counts.probabilities() * 102).round()
    assert (counts.shots == 102).all()
    assert ((table % 4).sum(axis=1) == 2).all()
    assert counts.ones().mean() == pytest.approx(0.3, abs=0.05)


def test_a_large_job_is_corrupt_beyond_a_limit():
    parts = finished(["corrupt-circuits:3"], tags([1, 2]), tags([3, 4]), tags([5])).counts
    assert [numbers(counts) for counts in parts] == [[1, 2], [3, -1], [-1]]
    assert numbers(finished(["corrupt-shots:1000"], tags([9]), shots=1000).counts[0]) == [9]
    assert finished(["corrupt-shots:1000"], tags([0]), shots=4000).counts[0].ones() == pytest.approx(0.375, abs=0.035)


@pytest.fixture
def through_server(project, server):
    def finished(faults, *batches, shots=8):
        server.become("ideal-sim", faults)
        device = open_device(find_profile(str(project.folder / "lab.toml")), project.folder)
        job = Job(tuple(JobPart(batch, 0, len(batch)) for batch in batches), shots)
        return device.poll(device.submit(job), job)

    return finished


def test_a_server_has_the_faults_of_its_whole_job(through_server):
    status = through_server(["results-late:1", "corrupt-circuits:3", "slow:3"], tags([16, 2]), tags([0, 1], ("QB1",)))
    assert [numbers(counts) for counts in status.counts] == [[-1, 16], [0, 0]]
    assert status.seconds == pytest.approx(3 * (5 + 32 * 400e-6), abs=1e-4)


def test_a_servers_delays_add_up_and_count_towards_its_times(through_server, server):
    server.paced = True
    batch = circuit(step(delay=7.0), step(delay=1.0, QB1=np.pi), step(delay=2.0), qubits=QUBITS[:2])
    status = through_server(["t1:QB1:6", "delay-scale:2"], batch, shots=10_000)
    assert status.counts[0].ones()[0, 0] == pytest.approx(np.exp(-1), abs=0.025)
    assert status.seconds == pytest.approx(5 + 4.2, abs=1e-4)


@pytest.mark.parametrize(
    "fault",
    [
        "phase-bits:QB3:2",
        "compression:*:40%",
        "drag:QB3:3",
        "cz-memory:QB3-QB1:1.5",
        "pulse-overlap:QB1-QB3:50%",
        "spectator-phase:QB1-QB3-QB4:0.6",
        "reset:*:50%",
        "truncate:2",
    ],
)
def test_a_server_plays_a_fault_as_the_emulator_does(through_server, fault):
    half = np.pi / 2
    steps = step("QB1-QB3", QB1=1.0, QB3=(half, 0.6), QB4=2.0), step("QB1-QB3"), step(QB1=2.0, QB3=(half, 2.5))
    batch = circuit(*steps, step(QB3=(0.5, 2.0)), qubits=("QB1", "QB3", "QB4"))
    sound, faulty = (finished(faults, batch, shots=40_000).counts[0].probabilities() for faults in ([], [fault]))
    assert faulty != pytest.approx(sound, abs=0.04)
    assert through_server([fault], batch, shots=40_000).counts[0].probabilities() == pytest.approx(faulty, abs=0.02)
