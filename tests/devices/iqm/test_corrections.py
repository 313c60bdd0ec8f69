"""Corrections under the names of an IQM calibration set."""

import json

import pytest

from tests.devices.iqm.runs import LAB, run
from tests.support import published
from tests.support.transmons import Chip

PAIR = "QB1", "QB2"
VALUES = {
    "gates.prx.drag_crf.QB1.amplitude_i": 0.216,
    "gates.prx.drag_crf.QB1.amplitude_q": -0.0108,
    "gates.prx.drag_gaussian.QB1.amplitude_i": 0.4,  # not in use
    "controllers.QB2.drive.frequency": 4.5e9,
    "gates.cz.tgss.QB2__QB1.rz.QB1": 1.0,
    "gates.cz.tgss.QB2__QB1.rz.QB2": 2.0,
    "gates.cz.tgss.QB2__QB1.coupler.amplitude": 0.12,
}


@pytest.mark.slow
def test_each_knob_gets_the_calibration_sets_own_name_and_its_new_value(project, server, monkeypatch):
    def calibration_set(*arguments, plain=published.calibration_set):
        more = [published.observation(name, value) for name, value in VALUES.items()]
        return published.observation_set("calibration-set", [*plain(*arguments)["observations"], *more])

    monkeypatch.setattr(published, "calibration_set", calibration_set)
    chip = Chip.uniform(pairs=[PAIR]).changed("QB1", amplitude=0.08).changed("QB2", detuning_hz=300e3)
    server.become(chip.changed(PAIR, z=(0.0, 0.2), conditional_phase=0.2).profile())
    assert run(project, server, *LAB, "--qbench-level=health", "-m", "gate_errors").status == 1
    requests = len(server.requests)
    outcome = project.qbench("corrections", "--json=out.json")
    found = json.loads((project.folder / "out.json").read_text())
    assert {setting["name"]: setting["new"] for one in found["corrections"] for setting in one["settings"]} == {
        "gates.prx.drag_crf.QB1.amplitude_i": pytest.approx(0.2, abs=0.001),
        "gates.prx.drag_crf.QB1.amplitude_q": pytest.approx(-0.01, abs=0.0001),
        "controllers.QB2.drive.frequency": pytest.approx(4.5e9 + 300e3, abs=15e3),
        "gates.cz.tgss.QB2__QB1.rz.QB2": pytest.approx(1.8, abs=0.02),
        "gates.cz.tgss.QB2__QB1.coupler.amplitude": None,
    }
    assert "coupler.amplitude: 0.12 → needs a sweep" in outcome.text
    assert (found["calibration_id"], len(server.requests)) == (server.calibration, requests)
