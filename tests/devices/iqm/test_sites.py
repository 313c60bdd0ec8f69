"""What IQM's real servers and sites do."""

import math
import uuid

import pytest

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.devices.iqm.instructions import instructions
from tests.devices.qiskit.stand_ins import idle_job
from tests.support.transmons import Chip


def test_a_delay_on_the_clock_is_not_rounded_up_a_step():
    batch = idle_job("QB1").parts[0].batch
    for nanoseconds in range(4, 2000, 4):
        waiting = CircuitBatch(
            batch.qubits, batch.pulses, batch.partners, batch.offsets, batch.delays + nanoseconds / 1000
        )
        delays = [one for one in instructions(waiting, nanoseconds)[0].instructions if one.name == "delay"]
        assert [4 * math.ceil(one.args["duration"] * 2e9 / 8) for one in delays] == [nanoseconds] * 2


@pytest.mark.slow
def test_a_smaller_chip_than_a_spark_is_told_how_to_get_limits_of_its_own(project, server, monkeypatch):
    server.become(Chip.uniform(pairs=[("QB1", "QB2")]).profile())
    monkeypatch.setenv("IQM_SERVER_URL", server.url)
    refused = project.pytest("--device=iqm-spark", "-m", "readout")
    assert (refused.status, server.submits, "do not suit this chip of 2 qubit(s)" in refused.text) == (4, 0, True)
    assert project.qbench(*refused.text.split("`")[1].split()[1:]).status == 0
    assert project.pytest("--device=iqm-spark", "-m", "readout", "--qbench-thresholds=limits.toml").status == 0


def test_a_mock_is_no_hardware(project, server):
    server.other_computers = ["spark:mock"]
    project.write("lab.toml", server.profile('quantum_computer = "spark:mock"'))
    outcome = project.pytest("--device=lab.toml", "--qbench-require-hardware")
    assert (outcome.status, "is an emulator" in outcome.text, server.submits) == (4, True, 0)


@pytest.mark.parametrize(("number", "status"), [(2, 0), (3, 3)])
def test_slurms_id_chooses_the_computer(project, server, monkeypatch, number, status):
    server.other_computers = ["other"]
    monkeypatch.setenv("IQM_QC_ID", str(uuid.UUID(int=number)))
    outcome = project.qbench("devices", "lab.toml")
    assert (outcome.status, f"{server.url}/other" in outcome.text) == (status, not status), outcome.text
