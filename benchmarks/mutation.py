"""Which small changes to the statistics, the limits and the verdict do the unit tests notice?

mutmut makes the changes, in a temporary copy. It is installed into a folder of its own on first use.
`python -m benchmarks.mutation FOLDER` keeps the copy in a new FOLDER, and lists the mutants that no test noticed.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.common import ROOT, table

LIBRARY = "mutmut==3.10.0"
HOME = ROOT / "benchmarks" / ".peers" / LIBRARY.replace("==", "-")
MUTATED = ["pytest_qbench/stats/*", "pytest_qbench/acceptance/*", "pytest_qbench/measuring/verdict.py"]
# Only unit tests: the other files in tests/acceptance make whole runs.
LIMITS = ["derive_and_audit", "rules", "thresholds", "whole_chip_tables"]
TESTS = ["tests/stats", *(f"tests/acceptance/test_{name}.py" for name in LIMITS), "tests/measuring/test_verdict.py"]

# By the exit status of a mutant's tests. A negative one is a signal: SIGXCPU ends a mutant that loops for ever.
OUTCOMES = {1: "Killed", -24: "Timed out", 0: "Survived", 33: "Not reached"}


def mutmut(folder: Path, *arguments: str) -> str:
    if not (HOME / "mutmut").exists():
        install = "install", "-q", "--target", HOME, "-c", ROOT / "constraints.txt", LIBRARY
        subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    # pytest starts once for each mutant, so it loads no plugins.
    settings = {"PYTHONPATH": str(HOME), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-m", "mutmut", *arguments]
    done = subprocess.run(command, cwd=folder, env=os.environ | settings, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError((done.stdout + done.stderr)[-2000:])
    return done.stdout


def copy_project(folder: Path) -> None:
    for name in ("pytest_qbench", "tests", "thresholds"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    settings = {
        "source_paths": ["pytest_qbench"],
        "only_mutate": MUTATED,
        "also_copy": ["thresholds"],
        "pytest_add_cli_args_test_selection": TESTS,
        "pytest_add_cli_args": ["--noconftest", "--assert=plain", "--tb=no", "-p", "no:cacheprovider"],
        "timeout_multiplier": 5,
        "use_git_change_detection": False,
    }
    lines = [f"{key} = {json.dumps(value)}\n" for key, value in settings.items()]
    (folder / "pyproject.toml").write_text("".join(["[tool.mutmut]\n", *lines]))


def outcomes(folder: Path) -> dict[str, Counter[str]]:
    """By module, how many of its mutants came to each end."""
    package, found = folder / "mutants" / "pytest_qbench", {}
    for path in sorted(package.rglob("*.py.meta")):
        statuses = json.loads(path.read_text())["exit_code_by_key"].values()
        if unknown := set(statuses) - set(OUTCOMES):
            raise RuntimeError(f"the tests of some mutants in {path.stem} ended with the status {unknown}")
        if statuses:
            found[path.relative_to(package).with_suffix("").as_posix()] = Counter(map(OUTCOMES.get, statuses))
    return found


def study(folder: Path) -> str:
    copy_project(folder)
    mutmut(folder, "run", "--max-children=1")
    rows = {f"`{module}`": counts for module, counts in outcomes(folder).items()}
    rows["all"] = sum(rows.values(), Counter())
    columns = list(OUTCOMES.values())
    return table(
        ["Module", "Mutants", *columns],
        [[name, counts.total(), *(counts[column] for column in columns)] for name, counts in rows.items()],
    )


def run() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        return study(Path(scratch))


if __name__ == "__main__":
    kept = Path(sys.argv[1])
    print(study(kept), mutmut(kept, "results"), sep="\n\n")
