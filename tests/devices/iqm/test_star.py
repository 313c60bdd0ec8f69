"""A Star through the real iqm-client, whose strict validation every job passes, on an independent simulator."""

import numpy as np
import pytest

from pytest_qbench.storage.record import RunRecord
from tests.devices.iqm.runs import LAB, run
from tests.support.lab import agrees
from tests.support.plain_chip import PlainChip
from tests.support.star_server import StarServer

pytestmark = pytest.mark.diagnosis
HEALTH = *LAB, "--qbench-level=health"


@pytest.fixture
def server(project, monkeypatch):
    with StarServer(3) as running:
        monkeypatch.setenv("IQM_TOKEN", running.token)
        project.write("lab.toml", running.profile())
        yield running


@pytest.mark.slow
def test_sixteen_qubits_are_measured_rightly_and_one_bad_move_is_one_cause(project, server):
    server.qubits = [f"QB{n}" for n in range(1, 17)]
    server.star = star = PlainChip(move={"*": 0.001, "QB7": 0.015})
    assert run(project, server, *HEALTH).status == 1
    record = RunRecord.model_validate(project.result())
    assert ([(one.kind, one.qubits) for one in record.diagnosis], server.shots < 500_000) == (
        [("move", ("QB7",))],
        True,
    )
    found = {
        one.estimate(): star.move_infidelity(*one.qubits)
        if len(one.qubits) == 1
        else star.cz_infidelity(*record.device.resonator.roles(*one.qubits), through_resonator=True)
        for one in record.metrics
        if one.quantity in ("move_infidelity", "cz_infidelity")
    }
    assert (len(found), all(agrees(one, truth) for one, truth in found.items())) == (32, True)
    assert np.mean([one.covers(truth) for one, truth in found.items()]) > 0.8


def test_a_qubit_without_a_move_is_the_one_that_stays(project, server):
    server.missing = {("move", "QB2")}
    assert run(project, server, *LAB, "-m", "gate_errors").status == 0
    sent = (op for job in server.jobs.values() for circuit in job["circuits"] for op in circuit["instructions"])
    assert {tuple(op["locus"]) for op in sent if op["name"] == "move"} == {("QB1", "COMPR1"), ("QB3", "COMPR1")}


def test_a_qubit_that_has_lost_both_of_its_gates_is_not_accepted(project, server):
    server.missing = {("move", "QB2"), ("cz", "QB2")}
    outcome = run(project, server, *LAB, "-m", "gate_errors")
    assert (outcome.status, "QB1-QB2" in outcome.text) == (1, True)


def test_the_server_does_refuse_a_delay_while_the_state_is_away(server):
    operations = [
        ("move", ["QB1", "COMPR1"], {}),
        ("delay", ["QB1"], {"duration": 1e-7}),
        ("move", ["QB1", "COMPR1"], {}),
    ]
    circuit = {"instructions": [dict(zip(("name", "locus", "args"), one, strict=True)) for one in operations]}
    assert server._broken_rule({"circuits": [circuit]})[0] == 400
