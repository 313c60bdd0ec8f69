import pytest

pytestmark = pytest.mark.diagnosis(rejected_only=True)


def test_a_scaffolded_project_passes_and_its_ci_jobs_need_hardware(project):
    existing = project.write("pyproject.toml", '[project]\nname = "lab"\nversion = "1"')
    assert "added [tool.qbench]" in project.qbench("init").text
    assert existing.read_text().startswith('[project]\nname = "lab"\nversion = "1"\n')
    assert project.pytest("--device=iqm-spark").status == 4
    outcome = project.pytest("--device=iqm-spark-sim", "--qbench-seed=1", "-k", "example or readout")
    assert outcome.status == 0
    assert "limits from thresholds/iqm-spark.toml" in outcome.text
    assert len(project.result()["tests"]) == 6
    assert (project.folder / "ci/qbench.sh").read_text().count("--qbench-require-whole --qbench-require-hardware") == 2


def test_init_replaces_nothing(project):
    project.qbench("init")
    mine = project.write("thresholds/iqm-spark.toml", "# mine")
    assert "wrote" not in project.qbench("init").text
    assert mine.read_text() == "# mine"


def test_devices(project):
    assert all(name in project.qbench("devices").text for name in ("iqm-spark ", "ideal-sim", "grid-54-sim"))
    assert "QB1-QB3 QB2-QB3 QB3-QB4 QB3-QB5" in project.qbench("devices", "iqm-adonis-sim").text
    assert "set IQM_SERVER_URL" in project.qbench("devices", "iqm-spark").text


def test_a_report_can_be_written_again_even_from_a_bare_result(project):
    project.pytest("--device=ideal-sim", "-m", "readout", "--qbench-json=bare.json")
    page = project.runs()[0] / "report.html"
    first = page.read_text()
    page.unlink()
    assert project.qbench("report").status == 0
    assert page.read_text() == first
    assert project.qbench("report", "bare.json", "--out=elsewhere", "-o", "bare.html").status == 0
    assert project.qbench("report", "--format=markdown").text.startswith("## ✓ ACCEPTED: ideal-sim (EMULATED)")


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["thresholds"], "required"),
        (["history"], "no runs yet"),
        (["report"], "holds no run yet"),
        (["analyse", "x"], "unknown run 'x'"),
    ],
)
def test_wrong_usage_gives_a_sentence(project, args, message):
    outcome = project.qbench(*args)
    assert (outcome.status, message in outcome.text) == (4, True)
