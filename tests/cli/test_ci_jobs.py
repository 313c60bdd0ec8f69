"""The jobs that `qbench init` writes, run as they are against a loopback server."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest
import yaml

from tests.support.project import ROOT

pytestmark = pytest.mark.diagnosis(rejected_only=True)

# A server counts as hardware, whose pulses cannot be perfect.
PAIR = """format = 1
qubits = ["QB1", "QB2"]
couplers = ["QB1-QB2"]
errors = ["prx-infidelity:*:0.05%", "cz-infidelity:*:0.5%", "readout:*:1%"]
"""


def commands(folder):
    """By job, those of GitHub and GitLab."""

    def load(name):
        return yaml.safe_load((folder / name).read_text())

    health, firmware, gitlab = (
        load(".github/workflows/qbench.yml"),
        load(".github/workflows/qbench-firmware.yml"),
        load(".gitlab-ci.yml"),
    )
    assert health[True]["schedule"]  # YAML reads the key `on` as true
    # A group keeps one waiting run, so the morning check could cancel a gate that shared it.
    assert (health["concurrency"]["cancel-in-progress"], "concurrency" in firmware) == (False, False)
    assert "--licenses=" in (folder / "ci/qbench.sbatch").read_text()
    return {
        job: [workflow["jobs"][job]["steps"][1]["run"], *gitlab[f"qbench-{job}"]["script"]]
        for job, workflow in (("health", health), ("firmware", firmware))
    }


@pytest.mark.skipif(os.name == "nt", reason="the jobs are for runners with a POSIX shell")
@pytest.mark.slow
def test_three_jobs_in_clean_checkouts_share_their_history(project, server):
    server.become(str(project.write("pair.toml", PAIR)), ())
    project.write("origin/lab.toml", server.profile())
    os.chdir("origin")
    assert project.qbench("init", "--device=lab.toml").status == 0
    origin, checkout, home = (project.folder / name for name in ("origin", "checkout", "home"))
    assert "pytest-qbench[iqm]" in (origin / "ci/requirements.txt").read_text()
    # A test may not use the network, so pip is left to find the package among those that are here already.
    project.write("origin/ci/requirements.txt", "pytest-qbench")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTEST_", "GITHUB_"))}
    environment |= {"QBENCH_HOME": str(home), "PYTHON": sys.executable, "PIP_NO_INDEX": "1", "PIP_NO_DEPS": "1"}
    environment |= {"PYTHONPATH": os.pathsep.join([os.environ["PYTHONPATH"], str(ROOT), sysconfig.get_path("purelib")])}
    environment |= {"OLD_FIRMWARE": "1.4", "NEW_FIRMWARE": "1.5; exit 0", "PYTEST_ADDOPTS": "--qbench-seed=1"}

    def job(command):
        shutil.rmtree(checkout, ignore_errors=True)
        shutil.copytree(origin, checkout)
        done = subprocess.run(
            ["sh", "-ec", command], cwd=checkout, env=environment, capture_output=True, text=True, check=False
        )
        return done, json.loads((checkout / "qbench-results/result.json").read_text())

    found = commands(origin)
    for number, command in enumerate([*found["health"], "sh ci/qbench.sbatch"]):
        done, result = job(command)
        assert (done.returncode, result["history"]["runs"], result["require_whole"]) == (0, number, True), done.stdout
    assert "History of 3 runs" in (checkout / "qbench-results/history.html").read_text()
    shots = server.shots
    assert len({command.removeprefix("exec ") for command in found["firmware"]}) == 1
    done, result = job(found["firmware"][0])
    assert (done.returncode, "put your lab's own commands here" in done.stderr, server.shots) == (3, True, shots)
    assert result["b"]["name"] == "lab (1.5; exit 0)"
