"""Qubits around a resonator, on the emulator. `iqm/test_star.py` has the real client and independent truths."""

import json
import re
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_qbench.circuits.resonator import Resonator
from tests.support.lab import star
from tests.support.published import observation, observation_set
from tests.support.whole_run import whole_run

pytestmark = pytest.mark.diagnosis
NAMES = tuple(f"QB{n}" for n in range(1, 10))
STAR = "--device=star.toml", "--qbench-seed=1"


@given(st.sets(st.sampled_from(NAMES)), st.sets(st.sampled_from(NAMES)), st.sets(st.sampled_from(NAMES)))
def test_a_few_pairs_hold_every_gate_that_any_pair_needs(movers, targets, chosen):
    resonator = Resonator("R", NAMES, tuple(movers), tuple(targets))
    every, tested = resonator.pairs(chosen), resonator.tested_pairs(chosen)
    playable = [
        pair for pair in combinations(chosen, 2) if any(a in movers and b in targets for a, b in (pair, pair[::-1]))
    ]
    assert (len(every), set(tested) <= set(every), len(tested) <= len(chosen)) == (len(playable), True, True)
    assert {target for _, target in tested} == {target for _, target in every}
    assert {qubit for pair in tested for qubit in pair} == {qubit for pair in every for qubit in pair}


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        pytest.param(["move-infidelity:QB2:3%"], ("move", ("QB2",))),
        pytest.param(["move-z:QB2:0.35"], ("move", ("QB2",)), marks=pytest.mark.slow),
        pytest.param(["cz-infidelity:QB3-COMPR1:3%"], ("cz_noise", ("QB2", "QB3")), marks=pytest.mark.slow),
        pytest.param(["move-infidelity:*:5%"], ("move", ("QB1", "QB2", "QB3", "QB4")), marks=pytest.mark.slow),
    ],
)
def test_one_bad_gate_is_one_cause(tmp_path, faults, cause):
    record = whole_run(tmp_path, star(4), faults)
    assert (record.accepted, [(one.kind, one.qubits) for one in record.diagnosis]) == (False, [cause])
    assert "COMPR1" in str(record.diagnosis[0]) or "resonator" in str(record.diagnosis[0])


@pytest.mark.slow
def test_a_pair_that_is_not_measured_fails_if_its_gates_are_too_much_together(tmp_path):
    (tmp_path / "limits.toml").write_text('format = 1\n[budget]\ncz_infidelity = "4%"\n')
    faults = "move-infidelity:QB1:1.8%", "cz-infidelity:QB3-COMPR1:2.2%"
    options = {"benchmarks": ["gate_errors"], "thresholds": tmp_path / "limits.toml", "level": "full"}
    record = whole_run(tmp_path, star(5), faults, **options)
    (found,) = (one for one in record.metrics if one.verdict in ("fail", "inconclusive"))
    assert (record.accepted, found.case, "The worst is QB1-QB3" in found.hint) == (False, "pairs", True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faults", "options"),
    [
        (["move-z:QB1:0.18", "cz-zi:COMPR1-QB3:0.18"], {}),
        (["cz-infidelity:QB3-COMPR1:10%"], {"exclude": ["QB2-QB3"]}),
        (["cz-phase:QB3-COMPR1:0.8"], {"thresholds": "share.toml"}),
    ],
)
def test_a_bad_pair_that_is_not_measured_does_not_hide(project, faults, options):
    project.write("share.toml", 'format = 1\n[chip]\nusable_couplers = "70%"\n')
    assert not whole_run(project.folder, star(4), faults, benchmarks=["gate_errors"], **options).accepted


@pytest.mark.slow
def test_the_cost_grows_with_the_qubits_and_not_with_their_pairs(project):
    shots = []
    for width in (6, 12, 24):
        project.write("star.toml", star(width))
        text = project.pytest(*STAR, "--qbench-level=health", "--qbench-dry-run").text
        shots.append(int(text.partition("nothing submitted: ")[2].split()[0].replace(",", "")))
    assert shots[2] - shots[1] == pytest.approx(2 * (shots[1] - shots[0]), rel=0.15)
    assert shots[2] < 500_000


@pytest.mark.slow
def test_best_a_twin_the_map_and_a_users_circuit_know_the_resonator(project):
    project.write("star.toml", star(5))
    project.pytest(*STAR, "--qbench-level=health", "--qbench-fault=move-infidelity:QB2:0.5%")
    assert "COMPR1" in (project.runs()[0] / "report.html").read_text()
    project.qbench("best", "--top=20", "--json=best.json")
    assert (project.folder / "best.json").read_text().count("QB") >= 20  # all ten pairs, of which five were measured
    project.write(
        "fan.qasm", 'OPENQASM 2.0; include "qelib1.inc"; qreg q[4]; cx q[0],q[1]; cx q[0],q[2]; cx q[0],q[3];'
    )
    assert re.search(r" 3 +0 +q", project.qbench("best", "--circuit=fan.qasm").text)  # three CZs, and no SWAP
    assert project.qbench("twin", project.runs()[0].name, "-o", "twin.toml").status == 0
    assert 'resonator = "COMPR1"' in (project.folder / "twin.toml").read_text()
    project.write(
        "test_own.py", 'def test_fan(mcfe, limits):\n    limits.check(mcfe("fan.qasm").process_fidelity, min=0.9)'
    )
    assert (project.pytest("--device=twin.toml", "test_own.py").status, project.result()["improvements"]) == (0, [])


def test_the_twin_of_published_figures_with_a_bad_move_is_not_accepted(project):
    figures = {"metrics.irb.cz.crf.{}__COMPR1.fidelity": 0.993, "metrics.rb.prx.drag.{}.fidelity": 0.999}
    figures["metrics.irb.move.crf.{}__COMPR1.fidelity:n_interleaved_gates=2"] = 0.95
    observations = [observation(field.format(qubit), value) for field, value in figures.items() for qubit in NAMES[:3]]
    observations.append(observation("characterization.model.COMPR1.t1_time", 7e-6, "s"))
    project.write("star.json", json.dumps(observation_set("quality-metric-set", observations)))
    assert project.qbench("twin", "star.json", "-o", "star.toml").status == 0
    outcome, result = project.pytest(*STAR, "-m", "gate_errors"), project.result()
    assert (outcome.status, result["device"]["qubits"]) == (1, list(NAMES[:3]))
    assert [cause["kind"] for cause in result["diagnosis"]] == ["move"]


def test_no_static_zz_is_fitted_between_qubits_that_only_a_resonator_joins(tmp_path):
    record = whole_run(tmp_path, star(3), benchmarks=["gate_errors"])
    assert {own["static_zz"][0] for place, own in record.model.items() if "-" in place} == {0.0}
