"""The gates for pull and merge requests that `qbench init` writes. A script that records its call stands for qbench."""

import os
import subprocess

import pytest
import yaml

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the jobs are for runners with a POSIX shell")

RECORDER = 'printf "%s\\n" {} "$@" > ../called; exit "$STATUS"\n'
TARGET = "main;touch${IFS}injected;$(touch${IFS}injected)"


def shell(script, folder, **variables):
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder), "STATUS": "0"} | variables
    return subprocess.run(
        ["sh", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True, check=False
    )


def holds(condition, **values):
    """For comparisons that are joined by &&, which is all that these files use."""

    def value(term):
        return term[1:-1] if term[0] in "'\"" else values.get(term.lstrip("$").replace(".", "_"))

    return all(value(left) == value(right) for left, right in (part.split(" == ") for part in condition.split(" && ")))


@pytest.fixture
def files(project):
    assert project.qbench("init", "--device=ideal-sim").status == 0
    names = ".github/workflows/qbench-merge.yml", ".github/workflows/qbench.yml", ".gitlab-ci.yml"
    return [yaml.safe_load((project.folder / name).read_text()) for name in names]


@pytest.fixture
def repository(project):
    """A clone at a change's head, the ids of the target's tip and of that head, and the file that records the call."""
    script = project.write("origin/ci/qbench.sh", RECORDER.format("target"))
    origin, git = script.parent.parent, "git -c user.name=Lab -c user.email=lab@example.org"
    shell(
        f'git init -q; git checkout -qb "$NAME"; git add .; {git} commit -qm base; git branch change',
        origin,
        NAME=TARGET,
    )
    shell(f"{git} commit -q --allow-empty -m later; git checkout -q change", origin)
    script.write_text(RECORDER.format("head"))
    shell(f"{git} commit -qam change; git clone -q . ../clone", origin)
    ids = shell('git rev-parse "$NAME" change', origin, NAME=TARGET).stdout.split()
    assert [len(one) >= 40 for one in ids] == [True, True]
    return project.folder / "clone", *ids, project.folder / "called"


def test_github_compares_the_two_commits_with_the_targets_scripts(files, repository):
    (merge, health, _), (clone, target, head, called) = files, repository
    job = merge["jobs"]["compare"]
    assert (merge[True], job["concurrency"]["cancel-in-progress"]) == ({"pull_request": None}, False)  # True is `on`
    assert job["concurrency"]["group"] != health["concurrency"]["group"]
    event = {"${{ github.event.pull_request.base.sha }}": target, "${{ github.event.pull_request.head.sha }}": head}
    checkout, step = job["steps"][:2]
    shell(f"git checkout -q {event[checkout['with']['ref']]}", clone)
    variables = {name: event[text] for name, text in step["env"].items() if text in event}
    assert shell(step["run"], clone, STATUS="1", **variables).returncode == 1
    assert called.read_text().split() == ["target", "firmware", target, head]
    commands = [step.get("run", "") for job in merge["jobs"].values() for step in job["steps"]]
    assert not [command for command in commands if "${{" in command]


def test_github_runs_no_fork_and_its_check_passes_only_after_a_comparison(files, project):
    compare, gate = files[0]["jobs"].values()
    for on, source, runs in (("true", "lab/fw", True), ("true", "other/fw", False), (None, "lab/fw", False)):
        values = {"vars_QBENCH_GATE_MERGES": on, "github_event_pull_request_head_repo_full_name": source}
        assert holds(compare["if"], github_repository="lab/fw", **values) == runs
    [step] = gate["steps"]
    assert (gate["if"], gate["needs"], gate["runs-on"]) == ("always()", "compare", "ubuntu-latest")
    assert step["env"] == {"RESULT": "${{ needs.compare.result }}"}
    results = {"success": 0, "failure": 1, "cancelled": 1, "skipped": 1, "": 1}
    assert {one: shell(step["run"], project.folder, RESULT=one).returncode for one in results} == results


@pytest.mark.parametrize("merged_results", [False, True])
def test_gitlab_compares_the_two_commits_with_the_targets_scripts(files, repository, merged_results):
    job, (clone, target, head, called) = files[2]["qbench-merge"], repository
    assert files[2][job["extends"]]["resource_group"] == "quantum-device"
    variables = {"CI_COMMIT_SHA": head, "CI_MERGE_REQUEST_TARGET_BRANCH_NAME": TARGET, "STATUS": "1"}
    if merged_results:
        variables |= {"CI_COMMIT_SHA": "merge", "CI_MERGE_REQUEST_SOURCE_BRANCH_SHA": head}
        variables |= {"CI_MERGE_REQUEST_TARGET_BRANCH_SHA": target}
    assert shell("\n".join(job["script"]), clone, **variables).returncode == 1
    assert (called.read_text().split(), (clone / "injected").exists()) == (["target", "firmware", target, head], False)


def test_gitlab_compares_nothing_if_the_target_cannot_be_fetched(files, repository):
    clone, _, head, called = repository
    script = "\n".join(files[2]["qbench-merge"]["script"])
    done = shell(script, clone, CI_COMMIT_SHA=head, CI_MERGE_REQUEST_TARGET_BRANCH_NAME="gone")
    assert (done.returncode != 0, called.exists()) == (True, False)


@pytest.mark.parametrize(
    ("source", "on", "origin", "expected"),
    [
        ("merge_request_event", "true", "1", ["qbench-merge"]),
        ("merge_request_event", "true", "2", ["qbench-merge-not-compared"]),
        ("merge_request_event", None, "1", ["qbench-merge-not-compared"]),
        ("schedule", "true", "1", []),
    ],
)
def test_gitlab_runs_no_fork_and_fails_a_merge_request_that_it_did_not_compare(
    files, project, source, on, origin, expected
):
    values = {"CI_PIPELINE_SOURCE": source, "QBENCH_GATE_MERGES": on, "CI_MERGE_REQUEST_PROJECT_ID": "1"}
    values["CI_MERGE_REQUEST_SOURCE_PROJECT_ID"] = origin
    jobs = {name: job for name, job in files[2].items() if name.startswith("qbench-merge")}
    rules = {
        name: next((one for one in job["rules"] if holds(one["if"], **values)), None) for name, job in jobs.items()
    }
    assert [name for name, rule in rules.items() if rule and rule.get("when") != "never"] == expected
    refusal = jobs["qbench-merge-not-compared"]
    assert (shell("\n".join(refusal["script"]), project.folder).returncode, {"tags", "extends"} & set(refusal)) == (
        1,
        set(),
    )
