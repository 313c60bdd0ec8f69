"""A device that is reached through a folder of files."""

import json
import shutil

import pytest
from qiskit import qasm3, transpile
from qiskit_aer import AerSimulator

from pytest_qbench import Session
from pytest_qbench.errors import WaitingError
from tests.support.plain_chip import PlainChip

PROFILE = 'format = 1\nkind = "folder"\nfolder = "stick"\nqubits = ["A", "B"]\ncouplers = [["A", "B"]]\n'
DEVICE = "--device=site/cold.toml"
READOUT = DEVICE, "-m", "readout"


@pytest.fixture
def stick(project):
    project.write("site/cold.toml", PROFILE)
    return project.folder / "site/stick"


def answers(stick, chip=None):
    """By the path that each job's counts belong at."""
    chip, found = chip or PlainChip(), {}
    for path in sorted(stick.glob("*.job.json")):
        job = json.loads(path.read_text())
        assert job["format"] == 1
        layers = [
            [[(op["name"], op["qubits"], op["params"]) for op in layer] for layer in one["layers"]]
            for one in job["circuits"]
        ]
        found[path.with_name(path.name.replace(".job.", ".counts."))] = [
            chip.counts(one, job["shots"]) for one in layers
        ]
    return found


def bring(counts):
    for path, tables in counts.items():
        path.write_text(json.dumps(tables))


@pytest.mark.slow
@pytest.mark.diagnosis
@pytest.mark.parametrize(
    ("chip", "status", "causes"), [({}, 0, []), ({"cz_phase": {"A-B": 0.4}}, 1, ["conditional_phase"])]
)
def test_the_quick_level_takes_one_trip(project, stick, chip, status, causes):
    assert project.pytest(DEVICE).status == 2
    bring(counts := answers(stick, PlainChip(**chip)))
    outcome = project.pytest(DEVICE, "--qbench-resume", "--qbench-require-whole")
    assert (outcome.status, [cause["kind"] for cause in project.result()["diagnosis"]]) == (status, causes), (
        outcome.text
    )
    assert len(list(stick.glob("*.job.json"))) == len(counts) == project.result()["cost"]["jobs"]


@pytest.mark.parametrize("workers", [(), pytest.param(("-n", "2"), marks=pytest.mark.slow)])
def test_a_run_that_waits_is_neither_accepted_nor_an_error(project, stick, workers):
    outcome = project.pytest(DEVICE, "-m", "readout or coherence", "--qbench-json=r.json", "--junitxml=j.xml", *workers)
    assert (outcome.status, outcome.text.splitlines()[-1].startswith("WAITING for 2 of 2 jobs")) == (2, True), (
        outcome.text
    )
    result, junit = json.loads((project.folder / "r.json").read_text()), (project.folder / "j.xml").read_text()
    assert (result["accepted"], result["verdict"], result["errors"], len(result["waiting"]["jobs"])) == (
        False,
        "inconclusive",
        [],
        2,
    )
    assert ('failures="1"' in junit, 'errors="0"' in junit) == (True, True)
    assert (project.runs(), json.loads((project.folder / "reports/status.json").read_text())["devices"]) == ([], [])
    assert "waits for counts" in (project.folder / "reports/index.html").read_text()
    assert "it waits for counts" in project.qbench("report", "latest").text


def test_it_survives_a_missing_a_repeated_and_a_damaged_file(project, stick):
    run = *READOUT, "--qbench-batch-size=2"
    assert project.pytest(*run).status == 2
    written = {path: path.stat().st_mtime_ns for path in stick.glob("*.job.json")}
    counts = answers(stick)
    missing, repeated, damaged, *_ = counts
    bring(counts)
    missing.unlink()
    shutil.copy(repeated, repeated.with_name(repeated.stem + " (1).json"))
    damaged.write_text(damaged.read_text()[:30])
    outcome = project.pytest(*run, "--qbench-resume")
    assert (outcome.status, f"WAITING for 2 of {len(counts)} jobs" in outcome.text) == (2, True), outcome.text
    assert f"{damaged.name}:1: not valid JSON, or cut short" in outcome.text
    bring(counts)
    assert project.pytest(*run, "--qbench-resume").status == 0
    assert {path: path.stat().st_mtime_ns for path in stick.glob("*.job.json")} == written
    cost = project.result()["cost"]
    assert (cost["jobs"], cost["unconfirmed_shots"], list(project.folder.glob("reports/*/waiting.json"))) == (
        len(counts),
        0,
        [],
    )


def halves(tables):
    first = [{key: number // 2 for key, number in table.items()} for table in tables]
    return first, [{key: table[key] - half[key] for key in table} for table, half in zip(tables, first, strict=True)]


def saved(path, part, text, encoding="utf-8"):
    path.with_name(path.name.replace(".counts.json", part)).write_text(text, encoding=encoding)


def rewritten(tables, key=str, number=int):
    return json.dumps([{key(bits): number(count) for bits, count in table.items()} for table in tables])


SAVINGS = {
    "UTF-16, indented": lambda path, all: saved(path, ".counts.json", json.dumps(all, indent=2), "utf-16"),
    "a mark and CRLF": lambda path, all: saved(
        path, ".counts.json", json.dumps(all, indent=2).replace("\n", "\r\n"), "utf-8-sig"
    ),
    "capitals": lambda path, all: saved(path, ".COUNTS.JSON", json.dumps(all)),
    "Notepad": lambda path, all: saved(path, ".counts.json.txt", json.dumps(all)),
    "printed": lambda path, all: saved(path, ".counts.json", str(all).replace("{", "Counter({").replace("}", "})")),
    "lines": lambda path, all: saved(path, ".counts.json", "\n".join(map(json.dumps, all))),
    "wrapped": lambda path, all: saved(path, ".counts.json", json.dumps({"shots": 1, "counts": all})),
    "floats and spaces": lambda path, all: saved(path, ".counts.json", rewritten(all, " ".join, float)),
    "MATLAB": lambda path, all: saved(path, ".counts.json", rewritten(all, "x{}".format, str)),
    "by circuits": lambda path, all: [
        saved(path, f".{9 + n}.counts.json", json.dumps(own)) for n, own in enumerate((all[:1], all[1:]))
    ],
    "by shots": lambda path, all: [
        saved(path, f".counts.part{n}.json", json.dumps(own)) for n, own in enumerate(halves(all))
    ],
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_counts_are_read_however_they_were_saved(project, stick, saving):
    assert project.pytest(*READOUT).status == 2
    ((path, tables),) = answers(stick).items()
    SAVINGS[saving](path, tables)
    outcome = project.pytest(*READOUT, "--qbench-resume")
    assert outcome.status == 0, outcome.text
    flips = [circuit["layers"][0] for circuit in json.loads(next(stick.glob("*.job.json")).read_text())["circuits"]]
    ones = [any(op["name"] == "prx" and op["qubits"] == ["A"] and op["params"][0] > 3 for op in own) for own in flips]
    wrong = sum(n for table, one in zip(tables, ones, strict=True) for key, n in table.items() if int(key[0]) != one)
    found = next(one for one in project.result()["metrics"] if (one["case"], one["name"]) == ("A", "assignment_error"))
    assert found["value"] == pytest.approx(wrong / project.result()["cost"]["shots"])


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path, all: path.write_text(""), "it is empty"),
        (lambda path, all: path.write_text(json.dumps(all[:-1])), "wrong number of results"),
        (lambda path, all: path.write_text(json.dumps(halves(all)[0])), "wrong number of shots"),
        (lambda path, all: path.write_text(rewritten(all, lambda key: hex(int(key, 2)))), "is not a text of 0s and 1s"),
        (lambda path, all: path.write_text('[{"00": 1, "00": 2}]'), "is twice in one dict"),
        (lambda path, all: path.write_text("[" * 100_000), "nested too deeply"),
        (lambda path, all: path.write_text("__import__('os').mkdir('evaluated')"), "not valid JSON"),
        (
            lambda path, all: [bring({path: all}), saved(path, ".counts (1).json", json.dumps(all[::-1]))],
            "keep only the right one",
        ),
    ],
)
def test_counts_that_do_not_fit_are_not_used(project, stick, spoil, words):
    project.pytest(*READOUT)
    spoil(*next(iter(answers(stick).items())))
    outcome = project.pytest(*READOUT, "--qbench-resume")
    assert (outcome.status, words in outcome.text, "NOT USED site/stick/" in outcome.text) == (2, True, True), (
        outcome.text
    )


def test_the_counts_of_another_run_are_not_used(project, stick):
    project.pytest(*READOUT)
    bring(old := answers(stick))
    assert project.pytest(*READOUT, "--qbench-resume").status == 0
    assert project.pytest(*READOUT).status == 2
    (new,) = answers(stick).keys() - old.keys()
    shutil.copy(*old, new)
    outcome = project.pytest(*READOUT, "--qbench-resume")
    assert (outcome.status, "it is a copy of" in outcome.text) == (2, True), outcome.text


def test_a_forgotten_resume_writes_no_job_again(project, stick):
    project.pytest(*READOUT)
    outcome = project.pytest(*READOUT)
    assert (outcome.status, "the same run has written its jobs already" in outcome.text) == (2, True)
    assert (len(list(stick.glob("*.job.json"))), len(list(project.folder.glob("reports/*/run.json")))) == (1, 1)
    assert project.pytest(DEVICE, "-m", "coherence").status == 2
    assert len(list(stick.glob("*.job.json"))) == 2


def test_a_lost_job_file_is_written_again_under_its_name(project, stick):
    project.pytest(*READOUT)
    (job,) = stick.glob("*.job.json")
    text = job.read_text()
    job.unlink()
    assert (project.pytest(*READOUT, "--qbench-resume").status, job.read_text()) == (2, text)


def test_a_test_that_catches_the_wait_gets_no_pass(project, stick):
    own = "def test_it(readout):\n    try:\n        readout('A')\n    except Exception:\n        pass\n"
    project.write("test_own.py", own)
    assert project.pytest(DEVICE, "test_own.py").status == 2


def test_a_session_waits_too(project, stick):
    with pytest.raises(WaitingError), Session("site/cold.toml") as session:
        session.measure("readout", "A")
    bring(answers(stick))
    with Session("site/cold.toml", resume="latest") as session:
        assert session.check(session.measure("readout", "A"))
    assert project.result()["cost"]["jobs"] == 1


@pytest.mark.slow
def test_openqasm_plays_the_same_also_midway(project, stick):
    project.write("site/cold.toml", PROFILE + 'mid_circuit = ["measure", "reset", "feedback"]\n')
    project.write(
        "test_own.py",
        """
        def test_it(mid_circuit):
            assert mid_circuit("A", shots=40).feedback_error.value < 0.01
            assert mid_circuit("B", shots=40).reset_error.value < 0.01
        """,
    )
    assert project.pytest(DEVICE, "test_own.py").status == 2
    for job in stick.glob("*.job.json"):
        name = job.name.removesuffix(".job.json")
        circuits = [qasm3.loads(path.read_text()) for path in sorted(stick.glob(f"{name}/*.qasm"))]
        simulator = AerSimulator(max_parallel_threads=1)
        result = simulator.run(
            transpile(circuits, simulator, optimization_level=0), shots=40, seed_simulator=1
        ).result()
        bring(
            {stick / f"{name}.counts.json": [{key[::-1]: n for key, n in one.items()} for one in result.get_counts()]}
        )
    project.pytest(DEVICE, "test_own.py", "--qbench-resume")
    assert [test["verdict"] for test in project.result()["tests"]] == ["pass"]


def test_its_adapter_can_be_checked_and_ab_says_what_to_do(project, stick):
    assert project.qbench("devices", "--check", "site/cold.toml").status == 2
    bring(answers(stick))
    assert project.qbench("devices", "--check", "site/cold.toml").status == 0
    assert (
        "use `qbench compare`"
        in project.qbench(
            "ab", "--a=site/cold.toml", "--b=site/cold.toml", "--b-state=new", "--a-state=old", "--switch=true"
        ).text
    )


def test_counts_of_an_earlier_run_with_the_same_seed_are_refused(project, stick):
    project.pytest(*READOUT, "--qbench-seed=1")
    bring(earlier := answers(stick, PlainChip(misread=(0.04, 0.04))))
    project.pytest(*READOUT, "--qbench-resume")
    project.pytest(*READOUT, "--qbench-seed=1")
    (old,), (new,) = earlier, answers(stick).keys() - earlier
    shutil.copy(old, new)
    outcome = project.pytest(*READOUT, "--qbench-resume")
    assert (outcome.status, "it is a copy of" in outcome.text) == (2, True)


def test_with_heralding_a_first_part_is_not_taken_for_the_whole(project, stick):
    project.write("site/cold.toml", PROFILE + "heralded = true\n")
    project.pytest(*READOUT)
    for part, status in ((1, 2), (2, 0)):
        for path, tables in answers(stick, PlainChip(seed=part)).items():
            halves = [{bits: count // 2 for bits, count in table.items()} for table in tables]
            bring({path.with_name(path.name.replace(".counts", f".{part}.counts")): halves})
        assert project.pytest(*READOUT, "--qbench-resume").status == status
