"""A job's body is pieced together for speed, and must be what the client itself would write."""

import json
from uuid import uuid4

from pytest_qbench.devices.base import Job, JobPart
from pytest_qbench.devices.iqm.instructions import _JOB, instructions, job_json
from pytest_qbench.devices.run_options import IqmRunOptions
from tests.support.lab import Lab


def test_the_body_is_the_clients_own():
    lab, calibration = Lab(), str(uuid4())
    measured = lab.measure("mcfe", "qft", samples=4).process_fidelity, lab.measure("coherence", "QB1").t1_us
    job = Job(tuple(JobPart(metric.measurement.plan.circuits, 1, 12) for metric in measured), 64)
    whole = _JOB(
        circuits=[circuit for part in job.parts for circuit in instructions(part.circuits, 60.0)],
        calibration_set_id=calibration,
        shots=64,
        max_circuit_duration_over_t2=0.0,
        heralding_mode="zeros",
        dd_mode="disabled",
    )
    body = json.loads(job_json(job, calibration, IqmRunOptions(heralding=True), 60.0))
    assert body == json.loads(whole.model_dump_json())
    names = {operation["name"] for circuit in body["circuits"] for operation in circuit["instructions"]}
    assert names == {"prx", "cz", "delay", "barrier", "measure"}
