"""The vendor's figures: read, stored, used for idling, and made into a twin."""

import re

import pytest

from tests.devices.iqm.runs import IDLE, LAB, ONE_QUBIT, READOUT, run
from tests.support.lab import profile_of
from tests.support.sparks import field_spark


def delays(server):
    operations = (op for job in server.jobs.values() for circuit in job["circuits"] for op in circuit["instructions"])
    return {round(op["args"]["duration"] * 1e9) for op in operations if op["name"] == "delay"}


def test_the_figures_are_stored_in_the_labs_units_and_an_idle_lasts_as_long_as_a_cz(project, server):
    server.become(field_spark(cz_ns=100))
    assert run(project, server, *LAB, "-k", "pauli_noise and idle").status == 0
    claimed = {(claim["name"], *claim["qubits"]): claim["value"] for claim in project.result()["claimed"]}
    assert claimed["cz_infidelity", "QB1", "QB3"] == 0.00834
    assert (claimed["t1_us", "QB2"], claimed["t2_echo_us", "QB3"], claimed["readout_error_1", "QB1"]) == (
        21.7,
        6.92,
        0.0517,
    )
    assert (claimed["cz_duration_ns", "QB3", "QB5"], claimed["prx_implementation", "QB4"]) == (100, "drag_crf")
    assert delays(server) == {100}
    assert "CZ infidelity 0.834% to 1.13%" in (project.runs()[0] / "report.html").read_text()
    assert "6.92 µs to 10.6 µs" in project.qbench("devices", "lab.toml").text


@pytest.mark.parametrize("answer", [404, 403, 500, (200, "no observations here")])
def test_a_server_without_them_still_works_and_says_what_it_assumed(project, server, answer):
    server.fail(r"calibration-sets/spark/[^/]+(/metrics)?$", *[answer] * 20)
    outcome = run(project, server, *IDLE)
    assert (outcome.status, delays(server)) == (0, {60})
    assert "does not say how long a CZ takes, so idle gates last 60 ns" in outcome.text


def test_a_profiles_own_duration_wins_with_a_note(project, server):
    project.write("lab.toml", server.profile() + "[timing]\ncz_ns = 80\n")
    assert "Idle gates last the profile's 80 ns, and a CZ takes 60 ns" in run(project, server, *IDLE).text
    assert delays(server) == {80}


def test_idle_gates_of_another_length_are_not_compared_and_the_rest_is(project, server):
    both = *ONE_QUBIT, "-k", "readout or pauli_noise and idle"
    run(project, server, *both)
    server.become(field_spark(cz_ns=100))
    run(project, server, *both, "--qbench-baseline=latest")
    statuses = {
        (change["benchmark"], change["status"] == "other settings")
        for change in project.result()["comparison"]["changes"]
    }
    assert statuses == {("pauli_noise", True), ("readout", False)}


def test_a_switch_of_implementation_is_named_beside_the_change_that_it_made(project, server):
    run(project, server)
    server.implementations["prx"] = "drag_crf_sx"
    server.become("iqm-spark-sim", ["readout:QB1:0.02"])
    outcome = run(project, server, *READOUT, "--qbench-baseline=latest")
    assert (outcome.status, "changed prx implementation: drag_crf → drag_crf_sx" in outcome.text) == (1, True)
    assert "with it changed prx implementation: drag_crf → drag_crf_sx" in project.qbench("history").text


@pytest.mark.parametrize("source", ["lab.toml", "latest", "out.json"])
def test_a_twin_from_the_server_or_a_stored_run_has_the_chips_figures(project, server, source):
    server.become(field_spark(40))
    server.uncalibrated = {"QB2-QB3"}
    run(project, server, *READOUT, "--qbench-json=out.json")
    assert project.qbench("twin", source, "--claimed", "-o", "twin.toml").status == 0
    twin, chip = profile_of("twin.toml").fields, server.chip.fields
    assert (twin.qubit, twin.timing, twin.couplers) == (chip.qubit, chip.timing, chip.couplers)
    assert twin.coupler == {name: noise for name, noise in chip.coupler.items() if name != "QB2-QB3"}
    outcome = project.pytest("--device=twin.toml", "-k", "pauli_noise and QB2-QB3")
    assert (outcome.status, "coupler QB2-QB3 is not calibrated" in outcome.text) == (1, True)


def test_health_measures_a_server_through_its_delays_and_shows_its_claims_beside_the_figures(project, server):
    server.become(field_spark(cz_ns=100))
    # Its idle gates are near their line, and so may be too close to call.
    options = "--qbench-level=health", "--qbench-qubits=QB1,QB3", "--qbench-allow-inconclusive"
    outcome = run(project, server, *LAB, *options, "--qbench-markdown=out.md")
    result = project.result()
    metrics = {(metric["case"], metric["name"]): metric for metric in result["metrics"]}
    assert (outcome.status, result["device"]["prx_ns"], max(delays(server))) == (0, pytest.approx(20), 190_080)
    assert metrics["QB1", "t1_us"]["value"] == pytest.approx(14.6, rel=0.25)
    assert metrics["idle-QB3", "infidelity"]["value"] == pytest.approx(0.1 * (1 / 17.5 + 2 / 6.92) / 6, rel=0.4)
    assert re.search(r"cz-QB1-QB3 +infidelity .* pass +0.00834\n", outcome.text)
    assert "| 14.6 |" in (project.folder / "out.md").read_text()
    assert "claimed 0.00834" in (project.runs()[0] / "report.html").read_text()
    without_delays = result["cost"]["shots"] * 431e-6 + result["cost"]["jobs"] * 2.7
    assert 0.5 < result["cost"]["estimated_seconds"] - without_delays < 2
