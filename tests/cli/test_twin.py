import json

import pytest

from pytest_qbench.devices.iqm.observations import claims_of
from tests.support.lab import profile_of
from tests.support.project import verdicts
from tests.support.published import observation, observation_set

pytestmark = pytest.mark.diagnosis(rejected_only=True)

METRICS = [
    observation("characterization.model.QB2.t1_time", 3e-5, "s"),
    observation("characterization.model.QB2.t2_time", 4e-6, "s"),
    observation("characterization.model.QB2.t2_echo_time", 7e-5, "s"),
    observation("characterization.model.QB10.t1_time", 2e-5, "s"),
    observation("characterization.model.QB10.t2_time", 9e-6, "s"),
    observation("characterization.model.QB11.t1_time", 9e-5, "s", invalid=True),
    observation("metrics.ssro.measure_fidelity.constant.QB2.error_1_to_0", 0.03),
    observation("metrics.ssro.measure.constant.QB2.error_1_to_0", 0.2),
    observation("metrics.ssro.measure.constant.QB10.error_1_to_0", 0.04),
    observation("metrics.rb.prx.drag_crf_sx.QB2.fidelity:par=d2", 0.999),
    observation("metrics.rb.clifford.xy_sx.QB2.fidelity:par=d2", 0.9),
    observation("metrics.irb.cz.crf.QB10__QB2.fidelity:par=d2", 0.99, uncertainty=0.001),
    observation("metrics.irb.cz.crf.QB10__QB11.fidelity:par=d2", 0.95),
]
TEXT = json.dumps(observation_set("quality-metric-set", METRICS), indent=1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_twin_from_a_metric_file_says_what_it_had_to_assume(project, encoding):
    project.write("metrics.json", TEXT.encode(encoding))
    outcome = project.qbench("twin", "metrics.json", "-o", "twin.toml", "--cz-ns=50")
    twin = profile_of("twin.toml").fields
    assert (twin.qubits, twin.couplers) == (("QB2", "QB10", "QB11"), ("QB2-QB10", "QB10-QB11"))
    figures = {name: (noise.t1_us, noise.t2_us, noise.readout_1) for name, noise in twin.qubit.items()}
    assert figures == {"QB2": (30, 60, 0.03), "QB10": (20, 9, 0.04), "QB11": (25, 39.5, 0.035)}
    assert (twin.qubit["QB2"].infidelity, twin.coupler["QB2-QB10"].infidelity, twin.timing.cz_ns) == (0.001, 0.01, 50)
    for note in ("No PRX duration is given", "No t1_us is claimed for QB11", "T2 of QB2 is cut"):
        assert note in outcome.text


def test_the_suite_finds_on_a_twin_what_its_source_claims(project):
    project.write("metrics.json", TEXT)
    project.qbench("twin", "metrics.json", "-o", "twin.toml")
    assert project.pytest("--device=twin.toml", "--qbench-seed=1", "-k", "pauli_noise and not idle").status == 1
    assert verdicts(project.result(), "process_infidelity") == {"QB2-QB10": "pass", "QB10-QB11": "fail"}


def test_a_duration_that_the_figures_rule_out_is_pointed_out(project):
    project.write("metrics.json", TEXT)
    assert "worse than claimed: QB2-QB10 (" in project.qbench("twin", "metrics.json", "--cz-ns=400").text


def test_only_the_implementation_in_use_counts_and_nonsense_is_left_out():
    observations = [
        observation("gates.cz.old.QB1__QB2.duration", 9e-8, "s"),
        observation("gates.cz.new.QB2__QB1.duration", 4e-8, "s"),
        *(
            observation("characterization.model.QB1.t1_time", bad, "s")
            for bad in (None, "three", -1, float("nan"), [1], True)
        ),
        observation("metrics.rb.prx.a.QB1.fidelity", 99.9),
        observation("metrics.irb.cz.new.QB1__QB1.fidelity", 0.9),
        "text",
    ]
    claims = claims_of(observations, {("cz", ("QB1", "QB2")): "new"})
    assert [(claim.name, claim.value) for claim in claims] == [("cz_duration_ns", 40), ("cz_implementation", "new")]


@pytest.mark.parametrize(
    ("text", "args", "message"),
    [
        ('{\n"observations": [,]}', [], "metrics.json:2: not valid JSON"),
        ("[" * 100_000, [], "nested too deeply"),
        ('{"qubits": {}}', [], "not an IQM quality-metric set"),
        ('{"observations": []}', [], "claims no gate errors"),
        (TEXT, ["--cz-ns=4e-8"], "--cz-ns: expected 1 to 1,000,000 ns"),
        (TEXT, ["-o", "metrics.json"], "add --force"),
    ],
    ids=["syntax", "nesting", "other JSON", "empty", "seconds", "exists"],
)
def test_bad_input(project, text, args, message):
    project.write("metrics.json", text)
    outcome = project.qbench("twin", "metrics.json", *args)
    assert (outcome.status, message in outcome.text) == (4, True)
