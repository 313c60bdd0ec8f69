"""Before any shot: which of a run's metrics its baseline or its history will not be able to judge."""

import contextlib
import re
from pathlib import Path

from pytest_qbench.inputs.names import respelt
from pytest_qbench.inputs.packaged import packaged
from pytest_qbench.measuring.planner import Planner
from pytest_qbench.protocols.interface.benchmark import Benchmark
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.report.comparison_words import not_compared
from pytest_qbench.runs.run import Run
from pytest_qbench.storage.comparison import Method, Reason

_SUITE_TEST = re.compile(r"(?P<file>(?:.*/)?test_(?P<benchmark>\w+)\.py)::\w+\[(?P<case>.+)\]")


def preview(run: Run, planner: Planner, tests: list[str], rootdir: Path) -> tuple[list[str], str | None]:
    """The lines to show and, if it is sure that nothing can be compared, the error to end with.

    Only of the suites as they are shipped is it known what a test measures. The `tests` are ids, since under xdist
    this process has nothing else.
    """
    cases = [_case_of(test, run, planner, rootdir) for test in tests]
    comparison = None
    with contextlib.suppress(Exception):  # whatever is wrong with a design, its own test will say so
        comparison = run.foresee(planner, dict.fromkeys(filter(None, cases)))
    if comparison is None:
        return [], None
    own = [change for change in comparison.changes if change.reason is not Reason.MISSING]
    lines = not_compared(own, comparison.method, "Cannot be compared")
    is_hopeless = all(change.reason not in (None, Reason.UNSOUND_A) for change in own)
    if comparison.method is Method.BASELINE and own and is_hopeless and all(cases):
        return lines, f"No metric could be compared with the baseline {comparison.baseline}, so no shot was spent."
    return lines, None


def _case_of(test: str, run: Run, planner: Planner, rootdir: Path) -> tuple[Benchmark, Case] | None:
    if not (match := _SUITE_TEST.fullmatch(test)):
        return None
    name, registry = match["benchmark"], run.project.registry
    shipped, own = packaged("suites") / f"test_{name}.py", rootdir / match["file"]
    if not shipped.is_file() or (own.is_file() and own.read_bytes() != shipped.read_bytes()):
        return None
    wanted = match["case"], respelt(match["case"], run.info.aliases)
    return next(((registry[name], case) for case in planner.cases(registry[name]) if case.name in wanted), None)
