"""AQT's own provider, where it is installed: `make test-vendors`."""

import pytest

from tests.devices.emulators.test_emulator import circuits
from tests.devices.qiskit.stand_ins import PROFILE, device_of, use, without_idles
from tests.support.lab import agrees
from tests.support.whole_run import whole_run

aqt = pytest.importorskip("qiskit_aqt_provider")


def noisy():
    return aqt.AQTProvider().offline.noisy()


def test_health_covers_the_offline_simulators_noise(tmp_path):
    use(noisy())
    record = whole_run(tmp_path, PROFILE, qubits="Q0,Q1")
    found = {(one.case, one.name): one.estimate() for one in record.metrics}
    # It depolarizes with a chance of 0.3% in each pulse, and of 1% in each RXX.
    assert agrees(found["cz-Q0-Q1", "infidelity"], 0.0075)
    assert all(agrees(found[f"prx-Q{n}", "infidelity"], 0.0015) for n in (0, 1))
    assert (record.accepted, record.device.emulated, record.device.parallel.shared_bus) == (True, True, True)


def test_the_clouds_converter_takes_our_angles():
    from qiskit_aqt_provider._transformers import circuits_to_aqt_job

    written = list(device_of(noisy())._writer.circuits(without_idles(circuits(4)), list(range(5))))
    assert len(circuits_to_aqt_job(written, 100).payload.circuits) == 4


def test_all_twenty_noisy_ions_are_refused_at_once(project):
    use(noisy())
    project.write("aqt.toml", PROFILE)
    outcome = project.pytest("--device=aqt.toml", "-m", "readout")
    assert (outcome.status, "--qbench-qubits=Q0,Q1,Q2" in outcome.text) == (3, True)
