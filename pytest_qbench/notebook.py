"""The same runs without pytest: from a notebook or a script."""

import sys
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from pytest_qbench.errors import InputError
from pytest_qbench.protocols.core.registry import Registry
from pytest_qbench.report.publish import publish
from pytest_qbench.report.terminal import Ticker, summary
from pytest_qbench.runs.bench import Bench, caller
from pytest_qbench.runs.ledger import is_acceptable
from pytest_qbench.runs.measurement import Metric, Result
from pytest_qbench.runs.record import RunRecord
from pytest_qbench.runs.run import Run
from pytest_qbench.runs.settings import load_settings, project_root
from pytest_qbench.runs.store import Store
from pytest_qbench.runs.stored import StoredRun


class Session:
    """One run on a device. Keywords are the command line's options, such as `seed=7` or `fault=[...]`.

    Closing it, or leaving its `with` block, stores the run and writes its report.
    """

    def __init__(self, device: str, **options: Any) -> None:
        root = project_root(Path.cwd())
        settings = load_settings(root, {"device": device, **options}, prefix="")
        if settings.dry_run:
            raise InputError("a dry run needs pytest, which knows in advance what will be measured")
        self._run = Run(settings, root, Ticker(lambda line: print(line, file=sys.stderr)))
        executor = self._run.start()
        self._bench = Bench(self._run.project, executor)
        self._record: RunRecord | None = None
        self.folder: Path = self._run.folder

    def cases(self, benchmark: str) -> list[str]:
        """What the suite would measure."""
        return [case.name for case in self._bench.cases(benchmark)]

    def measure(self, benchmark: str, target: Any, /, **options: Any) -> Result:
        """What the benchmark's fixture does."""
        if self._record:
            raise InputError("this session is closed")
        return self._bench.measure(benchmark, target, **options)

    def check(self, *subjects: Metric | Result, min: float | None = None, max: float | None = None) -> bool:
        """What `limits.check` does, but it answers instead of raising."""
        if self._record:
            raise InputError("this session is closed")
        metrics = self._bench.check(*subjects, min=min, max=max, place=caller())
        return all(is_acceptable(metric, self._run.settings.allow_inconclusive) for metric in metrics)

    def close(self) -> str:
        """Store the run, and return its verdict."""
        return self._finish([]).verdict

    def summary(self) -> str:
        """Close the session, and give the table that pytest prints."""
        return "\n".join(summary(self._finish([])))

    def _finish(self, errors: list[str]) -> RunRecord:
        if self._record is None:
            self._run.ledger.add(self._bench.drain())
            self._record = self._run.finish([], errors, complete=not errors)
            publish(self._record, self.folder, self._run.store, self._run.settings.markdown)
        return self._record

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._finish([f"The session ended with {kind.__name__}."] if kind else [])


def load_run(run: str | Path = "latest", *, out: str | Path | None = None) -> StoredRun:
    """A stored run, by id, baseline name, folder or `latest`. Its `cases` and `result` need no device."""
    root = project_root(Path.cwd())
    settings = load_settings(root, {} if out is None else {"out": out})
    return StoredRun(Store(settings.out).folder(str(run)), Registry(settings.benchmarks, root))
