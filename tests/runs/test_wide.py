import re

import pytest

from tests.support.lab import Lab, profile_of
from tests.support.project import verdicts

GRID = "--device=grid-20-sim", "--qbench-seed=1"


def shots_of(project, *args):
    return int(
        re.search(r"submitted: ([\d,]+) shots", project.pytest(*args, "--qbench-dry-run").text)[1].replace(",", "")
    )


@pytest.mark.slow
def test_54_qubits_cost_at_most_three_sparks(project):
    assert shots_of(project, "--device=grid-54-sim") <= 3 * shots_of(project, "--device=iqm-spark-sim")


@pytest.mark.slow
def test_every_coupler_of_a_grid_is_judged_and_a_bad_one_is_found(project):
    project.pytest(*GRID, "-m", "pauli_noise", "--qbench-fault=cz-depolarizing:QB7-QB12:0.05")
    found = verdicts(project.result(), "process_infidelity")
    assert {"-".join(pair) for pair in profile_of("grid-20-sim").topology().couplers} <= set(found)
    assert {case: verdict for case, verdict in found.items() if verdict != "pass"} == {"QB7-QB12": "fail"}


def test_isolated_cases_cost_more_and_are_not_compared_with_simultaneous_ones(project):
    selection = *GRID, "-m", "pauli_noise"
    assert shots_of(project, *selection, "--qbench-isolated") > 5 * shots_of(project, *selection)
    labs = (Lab("grid-20-sim", isolated=flag) for flag in (False, True))
    together, apart = (lab.judge("rm_unitarity", "QB1-QB2")["layer_fidelity"] for lab in labs)
    assert together.settings != apart.settings
    assert together.value < apart.value  # it idles through its neighbours' CZs


def test_cases_that_share_circuits_keep_their_own_counts():
    lab = Lab("format = 1\ngrid = [3, 4]\n", ["prx-depolarizing:QB6:0.02"])
    record = lab.suite("rm_unitarity")
    fidelities = [metric for metric in record.metrics if metric.name == "layer_fidelity"]
    assert all((metric.value < 0.9999) == ("QB6" in metric.qubits) for metric in fidelities)
    assert {len(metric.qubits) for metric in fidelities} >= {2, 5}
    assert lab.circuits < 360 * len(fidelities) / 2


def test_a_chip_beyond_the_stated_size_is_refused_and_a_part_of_it_is_not(project, monkeypatch):
    project.write("huge.toml", "format = 1\ngrid = [1, 1001]\n")
    outcome = project.pytest("--device=huge.toml")
    assert (outcome.status, "1,001 qubits and 1,000 couplers are more than one run takes" in outcome.text) == (4, True)
    monkeypatch.setattr("pytest_qbench.config.project_files.MAX_QUBITS", 4)
    spark = "--device=iqm-spark-sim", "-m", "readout", "--qbench-dry-run"
    assert (project.pytest(*spark).status, project.pytest(*spark, "--qbench-qubits=QB1,QB3").status) == (4, 0)


def test_the_widest_chips_get_no_more_readout_circuits_and_swapped_lines_still_show():
    lab = Lab("format = 1\ngrid = [1, 300]\n", ["readout-swap:QB1-QB128"])
    found = {qubit: lab.judge("readout", qubit)["assignment_error"] for qubit in ("QB1", "QB2", "QB128")}
    assert (found["QB1"].value > 0.3, found["QB2"].value, lab.circuits) == (True, 0, 256)
    assert found["QB128"].hint == "QB128's result follows what was prepared on QB1."
