"""Which tests run on a device: the suites, their cases and their level."""

import re
from pathlib import Path
from typing import Any

import pytest

from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import respelt
from pytest_qbench.inputs.packaged import packaged
from pytest_qbench.measuring.measurer import Measurer
from pytest_qbench.plugin import fixtures
from pytest_qbench.plugin.foresight import sure_requests
from pytest_qbench.plugin.invocation import FORKED, stops_early
from pytest_qbench.protocols import FIRST_BENCHMARKS, builtin_names
from pytest_qbench.protocols.interface.benchmark import Benchmark
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.qubit_names import renamed_case, says_numbers

_MAY_NOT_RUN = ("skip", "skipif", "xfail")


def suites_without_a_copy(root: Path) -> list[Path]:
    """The packaged suites, less those that a file of the same name in the project's own suites/ replaces."""
    own = {path.name for path in root.glob("suites/**/test_*.py")} if root / "suites" != packaged("suites") else set()
    return [path for path in sorted(packaged("suites").glob("test_*.py")) if path.name not in own]


class Collection:
    """Adds the suites and their cases, and tells the measurer what is to come."""

    def __init__(self, config: pytest.Config, measurer: Measurer, root: Path) -> None:
        self._measurer, self._registry = measurer, measurer.project.registry
        self._typed = " ".join([config.option.keyword, config.option.markexpr])
        self._keywords = config.option.keyword
        if config.args_source == pytest.Config.ArgsSource.ARGS:
            self._typed += " " + " ".join(config.args)
        else:
            config.args = [str(root / "suites" if (root / "suites").is_dir() else packaged("suites"))]
        if measurer.project.setup.builtin_suites and config.args != [str(packaged("suites"))]:
            config.args = [*map(str, suites_without_a_copy(root)), *config.args]

    @pytest.hookimpl(tryfirst=True)
    def pytest_pycollect_makemodule(self, module_path: Path, parent: pytest.Collector) -> pytest.Module | None:
        """The packaged suites keep their short names, wherever they are installed."""
        if module_path.parent != packaged("suites"):
            return None
        return pytest.Module.from_parent(parent, path=module_path, nodeid=f"suites/{module_path.name}")

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        """A test that takes one benchmark and `case` runs for each of that benchmark's cases."""
        used = self._used(metafunc.definition)
        if len(used) != 1 or "case" not in metafunc.fixturenames or _defines_case(metafunc):
            return
        try:
            cases = self._measurer.cases(used[0].name)
        except InputError as error:
            pytest.fail(f"{used[0].name}: {error}", pytrace=False)
        device = self._measurer.project.setup.device
        if device.aliases and says_numbers(_written_for(metafunc), device.aliases):
            cases = [renamed_case(case, device.numbered) for case in cases]  # it may compare them with "Q0"
        skip = pytest.mark.skip(reason=f"{used[0].name} was not measured: it needs {used[0].needs or 'other qubits'}")
        parameters = [pytest.param(case, id=case.name) for case in cases]
        metafunc.parametrize("case", parameters or [pytest.param(None, id="none", marks=skip)])

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_modifyitems(self, config: pytest.Config, items: list[pytest.Item]) -> None:
        kept: list[pytest.Item] = []
        beyond: list[pytest.Item] = []
        for item in items:
            used = self._used(item)
            for benchmark in used:
                item.add_marker(benchmark.name)
            self._add_other_names(item)
            # Only a benchmark's own suite depends on the level; a test that a user wrote always runs.
            own = [benchmark for benchmark in used if item.path.name == f"test_{benchmark.name}.py"]
            replaced = item.path.parent == packaged("suites") and any(
                one.name in self._registry.replaced for one in own
            )
            (beyond if replaced or any(map(self._beyond_level, own)) else kept).append(item)
        if beyond:
            config.hook.pytest_deselected(items=beyond)
            items[:] = kept

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        if forked := next((item for item in session.items if item.get_closest_marker("forked")), None):
            raise pytest.UsageError(f"{forked.nodeid}: {FORKED}")
        workloads = False
        for item in session.items:
            case = item.callspec.params.get("case") if hasattr(item, "callspec") else None
            used = self._used(item)
            if isinstance(case, Case) and used and not any(item.iter_markers("skip")):
                self._measurer.expect(used[0].name, case)
                workloads = workloads or used[0].open_ended
        self._fit_into_time(session)
        # With -x the run is to spend nothing after its first failure, and a device does not wait for our verdicts.
        self._measurer.may_borrow = not stops_early(session.config)
        if not (stops_early(session.config) or self._measurer.project.setup.device.emulated):
            for item in session.items:
                self._foresee(item)
        if session.config.getoption("qbench_circuit") and not workloads and not session.testsfailed:
            raise pytest.UsageError("--qbench-circuit: none of the selected tests would measure the circuit")

    def _fit_into_time(self, session: pytest.Session) -> None:
        try:
            if not (allotment := self._measurer.fit_into_time()):
                return
        except InputError as error:
            raise pytest.UsageError(str(error)) from None
        for item in session.items:
            if any(benchmark.name in allotment.left_out for benchmark in self._used(item)):
                item.add_marker(pytest.mark.skip(reason="left out to fit --qbench-time"))
        if reporter := session.config.pluginmanager.get_plugin("terminalreporter"):
            reporter.write_line(f"qbench: {allotment}")

    def _add_other_names(self, item: pytest.Item) -> None:
        """So that -k finds a test by either name of its qubits."""
        device = self._measurer.project.setup.device
        item.extra_keyword_matches.update(respelt(item.name, names) for names in (device.aliases, device.numbered))

    def _foresee(self, item: pytest.Item) -> None:
        if isinstance(item, pytest.Function) and not any(mark.name in _MAY_NOT_RUN for mark in item.iter_markers()):
            benchmarks = [benchmark.name for benchmark in self._used(item)]
            for request in sure_requests(item.function, benchmarks, _direct_params(item)):
                self._measurer.foresee(*request)

    def _used(self, item: pytest.Item) -> list[Benchmark]:
        return [benchmark for benchmark in self._registry if _takes_fixture(item, benchmark.name)]

    def _beyond_level(self, benchmark: Benchmark) -> bool:
        """A benchmark of a higher level runs only if it is asked for by name."""
        # With -k, a name that a workload has too selects that workload.
        is_workload = any(benchmark.name in other.workloads for other in self._registry)
        typed = self._typed.replace(self._keywords, "", 1) if is_workload else self._typed
        asked = re.search(rf"(?<!not )(\b|\btest_){benchmark.name}\b", typed)
        return not (benchmark.runs_at(self._measurer.project.setup.level) or asked)


def _takes_fixture(item: pytest.Item, name: str) -> bool:
    """A fixture that a project had before there was a benchmark of its name is not that benchmark's."""
    if name not in getattr(item, "fixturenames", []):
        return False
    if name in FIRST_BENCHMARKS or name not in builtin_names() or not isinstance(item, pytest.Function):
        return True
    definitions = item._fixtureinfo.name2fixturedefs.get(name, ())
    return bool(definitions) and (
        definitions[-1].func.__module__ == fixtures.__name__ or name in definitions[-1].argnames
    )


def _written_for(metafunc: pytest.Metafunc) -> str:
    """Where a test may have its qubit names from: its file, tables that it imports, conftest files and test ids."""
    config, path = metafunc.config, metafunc.definition.path
    files = [path, *(folder / "conftest.py" for folder in path.parents if folder.is_relative_to(config.rootpath))]
    tables = [
        value
        for name, value in vars(metafunc.module).items()
        if isinstance(value, dict | list | tuple | set | str) and not name.startswith("__")
    ]
    ids = [argument.partition("::")[2] for argument in [*config.args, *(config.option.deselect or [])]]
    return " ".join([*(file.read_text(errors="replace") for file in files if file.is_file()), repr(tables), *ids])


def _direct_params(item: pytest.Function) -> dict[str, Any]:
    """The parameters that reach the test as they are. A parametrized fixture may make anything of its own."""
    params = item.callspec.params if hasattr(item, "callspec") else {}
    defined = item._fixtureinfo.name2fixturedefs
    return {name: value for name, value in params.items() if defined[name][-1].func.__module__.startswith("_pytest")}


def _defines_case(metafunc: pytest.Metafunc) -> bool:
    marked = (
        mark.args[0] if mark.args else mark.kwargs["argnames"]
        for mark in metafunc.definition.iter_markers("parametrize")
    )
    return any(re.search(r"\bcase\b", str(names)) for names in marked) or bool(metafunc._arg2fixturedefs.get("case"))
