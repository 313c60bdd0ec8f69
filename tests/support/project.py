"""A scratch folder in which to run pytest and qbench as a user would."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

import pytest

from pytest_qbench.cli.main import main

ROOT = Path(__file__).parents[2]
# None of these matters to what is tested, and each costs time on every start.
_NO_CACHE = ["-p", "no:cacheprovider"]
_QUIET = ["-p", "no:hypothesispytest", "-p", "no:unraisableexception", "--assert=plain"]
_QUIET += ["-p", "no:doctest", "-p", "no:pastebin", "-p", "no:unittest", "-p", "no:legacypath"]


@dataclass
class Outcome:
    status: int
    text: str
    stderr: str = ""  # the end of `text`, where it was captured apart


class Project:
    def __init__(self, folder, capsys):
        self.folder, self._capsys = folder, capsys
        self._foreign = set(sys.modules)  # loaded before the project existed

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else dedent(text).lstrip("\n").encode())
        return path

    def pytest(self, *args, cache=False):
        """In this process, which saves the imports."""
        return self._captured(lambda: pytest.main([*_QUIET, *([] if cache else _NO_CACHE), "--capture=sys", *args]))

    def qbench(self, *args):
        return self._captured(lambda: main(args))

    def spawn(self, *args, **options):
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
        command = [sys.executable, "-m", "pytest", *_QUIET, *_NO_CACHE, *args]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.folder, env=environment, **pipes, **options)

    def run(self, *args, **options):
        """In a process of its own."""
        process = self.spawn(*args, **options)
        text = process.communicate(timeout=240)[0]
        return Outcome(process.returncode, text)

    def runs(self):
        """Their folders, oldest first."""
        found = self.folder.glob("reports/*/result.json")
        return [path.parent for path in sorted(found, key=lambda path: json.loads(path.read_text())["created"])]

    def result(self, index=-1):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads((self.runs()[index] / "result.json").read_text(), parse_constant=refuse)

    def _captured(self, call):
        self._capsys.readouterr()
        paths = list(sys.path)
        try:
            status = int(call())
        finally:
            sys.path[:] = paths
            for name in sys.modules.keys() - self._foreign:
                file = getattr(sys.modules[name], "__dict__", {}).get("__file__") or ""
                if file.startswith(str(self.folder)) or Path(file).parent.name == "suites":
                    del sys.modules[name]
        stdout, stderr = self._capsys.readouterr()
        return Outcome(status, stdout + stderr, stderr)


def numbers(result):
    return [(m["benchmark"], m["case"], m["name"], m["value"], m["low"], m["verdict"]) for m in result["metrics"]]


def verdicts(result, name):
    return {metric["case"]: metric["verdict"] for metric in result["metrics"] if metric["name"] == name}
