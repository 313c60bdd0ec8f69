"""Which run `qbench best` goes by."""

import json

import pytest

from tests.support.gates import PAIR, health, store

CZ = "cz-QB1-QB2", "infidelity"
DEAD = {"change": {CZ: {"verdict": "fail", "message": "infidelity is 0.75"}}}


def look(record):
    """Only the coupler's own figures."""
    return record.model_copy(update={"metrics": [one for one in record.metrics if one.case == CZ[0]]})


def best(project, *options):
    outcome = project.qbench("best", "--json=best.json", *options)
    return outcome, json.loads((project.folder / "best.json").read_text()) if outcome.status == 0 else None


@pytest.mark.parametrize("fields", [{}, {"complete": False}, {"days_ago": -30}], ids=["whole", "stopped", "future"])
def test_a_coupler_that_a_later_and_smaller_run_found_dead_is_left_out(project, fields):
    store(project, "whole", 3)
    store(project, "look", record=look(health()), **DEAD, **fields)
    store(project, "readout", 0.5, only=["readout"])
    outcome, ranking = best(project, "--width=1")
    assert ("Left out: QB1-QB2" in outcome.text, ranking["run_id"]) == (True, "whole")
    assert "hold no chain of 2" in best(project, "--width=2")[0].text


def test_it_is_back_once_it_has_passed_again(project):
    store(project, "whole", 3)
    store(project, "look", 2, record=look(health()), **DEAD)
    store(project, "repaired", 1, record=look(health()))
    assert best(project, "--width=2")[1]["places"][0]["qubits"] == ["QB1", "QB2"]


def test_an_emulators_run_never_stands_for_hardware_of_the_same_name(project):
    project.write("hardware/pair.toml", 'format = 1\nkind = "iqm"\n[server]\nurl = "http://127.0.0.1:1"\n')
    project.write("pair.toml", PAIR)
    store(project, "emulated", 1)
    assert "no complete run of pair on hardware" in best(project, "--device=hardware/pair.toml")[0].text
    store(project, "real", 2, device=health().device.model_copy(update={"emulated": False}))
    devices = [["--device=hardware/pair.toml"], [], ["--device=pair.toml"]]
    assert [best(project, *device)[1]["run_id"] for device in devices] == ["real", "real", "emulated"]
