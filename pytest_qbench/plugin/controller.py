"""The side that owns the run: it starts it, hears every test's report, and sets the exit status."""

import contextlib
import gc
from pathlib import Path
from typing import Any

import pytest

from pytest_qbench.acceptance.rule import SEVERITY
from pytest_qbench.config.settings import Settings
from pytest_qbench.errors import InputError, QbenchError, WaitingError
from pytest_qbench.execution.dry_run import DryRun
from pytest_qbench.inputs.packaged import packaged
from pytest_qbench.inputs.text import display_path, printable
from pytest_qbench.measuring.planner import Planner
from pytest_qbench.plugin import invocation
from pytest_qbench.plugin.closing import Closing, outlast_reader
from pytest_qbench.plugin.collection import suites_without_a_copy
from pytest_qbench.plugin.fixtures import MEASURER
from pytest_qbench.plugin.gate_report import fail_gate, report_gate
from pytest_qbench.plugin.measuring import start_measuring
from pytest_qbench.plugin.preview import preview
from pytest_qbench.plugin.remote import serve
from pytest_qbench.plugin.status_line import StatusLine
from pytest_qbench.report import terminal
from pytest_qbench.report.changes import announce
from pytest_qbench.report.index import write_index
from pytest_qbench.report.live import LivePage
from pytest_qbench.report.publish import publish
from pytest_qbench.report.waiting import publish_waiting
from pytest_qbench.runs import ending, signals
from pytest_qbench.runs.outputs import void_result
from pytest_qbench.runs.run import Run
from pytest_qbench.storage.ages import age
from pytest_qbench.storage.record import Findings, Outcome, RunRecord

_ERROR = pytest.ExitCode.INTERNAL_ERROR
_MANY_TESTS = 150
_YOUNG_COLLECTIONS = 100  # between two whole ones


class Controller:
    """There is one, in the process that the user started. `root` is the project's folder."""

    def __init__(self, config: pytest.Config, settings: Settings, root: Path) -> None:
        self._config, self._root = config, root
        self._listing = invocation.listing(config)
        settings = settings.model_copy(update={"dry_run": settings.dry_run or bool(self._listing)})
        self._status = StatusLine(config)
        self._page: LivePage | None = None
        config.pluginmanager.register(self._status, "qbench-status")
        ending_in_order = contextlib.ExitStack()
        config.add_cleanup(ending_in_order.close)
        ending_in_order.enter_context(signals.caught())
        # A wide chip's results are a million objects that live to the end. Looking through them for garbage is slow.
        young, middle, old = gc.get_threshold()
        ending_in_order.callback(gc.set_threshold, young, middle, old)
        gc.set_threshold(young, middle, max(old, _YOUNG_COLLECTIONS))
        self._run = Run(settings, root, self._progress, invocation.selection(config))
        self._run.on_verdict = self._tell_verdict
        if self._run.profile.fields.kind == "emulator":  # it has no queue to report on
            self._status.log.every = 300.0
        if config.getoption("forked", False):
            raise InputError(f"--forked: {invocation.FORKED}")
        self._outcomes: dict[str, Outcome] = {}
        self._finished: set[str] = set()
        self._failed: set[str] = set()
        self._markers: set[str] = set()
        self._errors: list[str] = []
        self._closing = Closing(config)
        config.pluginmanager.register(self._closing, "qbench-closing")
        self._open = False
        self._previewed = False
        self._refusal: str | None = None
        if config.getoption("reportchars", "") == "fE":
            config.option.reportchars = "N"  # our summary lists the same tests, with their whole messages

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionstart(self) -> None:
        outlast_reader(self._config)
        try:
            self._executor = self._run.start()
        except InputError as error:
            raise pytest.UsageError(str(error)) from None
        except QbenchError as error:
            if not self._run.settings.dry_run:
                with contextlib.suppress(QbenchError):
                    self._store([str(error)], complete=False)
            pytest.exit(f"qbench error: {error}", _ERROR)
        self._open = True
        if not self._run.settings.dry_run:
            self._page = LivePage(self._run)
            self._config.add_cleanup(self._page.end)
        if not self._config.pluginmanager.has_plugin("dsession"):
            start_measuring(self._config, self._run.project, self._executor, self._root)

    def pytest_report_header(self) -> list[str]:
        run = self._run
        resuming = [f"qbench: resuming run {run.manifest.run_id}, {age(run.manifest.created)}"]
        page = [f"qbench: follow it at {display_path(self._page.path)}"] if self._page else []
        return (
            terminal.header(run.project.setup, run.profile.stands_in_for) + resuming * bool(run.settings.resume) + page
        )

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        serve(node, self._run.project.setup, self._executor)

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_node_collection_finished(self, ids: list[str]) -> None:
        self._announce(list(ids))

    @pytest.hookimpl(trylast=True)
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self._announce([item.nodeid for item in session.items])
        if self._page and (measurer := self._config.stash.get(MEASURER, None)):
            with contextlib.suppress(Exception):  # whatever is wrong with a design, its own test will say so
                self._run.expect_shots(measurer.expected_shots())

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        self._markers.update(mark.name for mark in item.iter_markers())

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self._errors.append(f"Tests could not be collected: {report.nodeid}")

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        test = report.nodeid
        if report.when == "teardown":
            self._finished.add(test)
        if report.failed:
            self._failed.add(test)
        if payload := getattr(report, "qbench", None):
            outcome = Outcome.model_validate_json(payload["outcome"])
            self._run.collector.add(map(Findings.model_validate_json, payload["findings"]))
        elif report.failed:
            outcome = Outcome(id=test, verdict="error", message=str(report.longrepr)[:400])  # a worker crashed
        else:
            return
        self._outcomes[test] = max(outcome, self._outcomes.get(test, outcome), key=_severity)
        if self._page:
            self._page.refresh()

    def pytest_report_teststatus(self, report: pytest.TestReport) -> tuple[str, str, str] | None:
        """An outage must not look like a failed limit."""
        payload = getattr(report, "qbench", None)
        if report.failed and payload and Outcome.model_validate_json(payload["outcome"]).verdict == "error":
            return "error", "E", "ERROR"
        return None

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        if excinfo.type is KeyboardInterrupt:
            self._errors.append("The run was interrupted.")
        self._run.stop()

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        if not self._open:
            return
        self._open = False
        signals.hold()
        unfinished = set(self._run.manifest.tests or []) - self._finished
        if isinstance(self._executor, DryRun):
            self._end_without_measuring(session, self._executor, unfinished)
            return
        ended = exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED, pytest.ExitCode.NO_TESTS_COLLECTED)
        slips = invocation.mistyped_markers(
            self._config, [known.name for known in self._run.project.registry], self._markers
        )
        errors, notes = list(self._errors), [*self._suite_notes(), *slips]
        if unfinished and self._failed and invocation.stops_early(self._config):
            notes.append(f"The run stopped at a failure, as it was told to: {len(unfinished)} test(s) did not run.")
        elif unfinished:
            errors.append(f"{len(unfinished)} test(s) did not finish.")
        if exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED and invocation.is_filtered(self._config):
            self._run.discard()
            errors.append(" ".join(["The selection matches no test.", *slips]))
        if self._refusal:
            self._run.discard()
            errors = [self._refusal]
        self._run.collector.add([Findings(notes=notes)])
        self._run.selection += invocation.remembered_selection(self._config, self._run.manifest.tests or [])
        try:
            record = self._store(errors, complete=ended and not (errors or unfinished))
        except Exception as error:
            self._end_unstored(session, ending.reported(error))
            return
        if record.waiting:
            fail_gate(session, self._closing.lines, is_error=False)
            session.exitstatus = pytest.ExitCode.INTERRUPTED
            return
        report_gate(session, record, set(self._failed))
        if not record.accepted and exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
            session.exitstatus = pytest.ExitCode(ending.status_of(record))

    def _end_unstored(self, session: pytest.Session, error: str) -> None:
        """Whatever the verdict was, no file may say that it passed."""
        self._closing.lines, session.exitstatus = [f"ERROR: {error}"], _ERROR
        if path := self._run.settings.json_file:
            with contextlib.suppress(QbenchError):
                void_result("--qbench-json", path, self._run.info.name, error)
        fail_gate(session, [error], is_error=True)

    def _end_without_measuring(self, session: pytest.Session, estimate: DryRun, unfinished: set[str]) -> None:
        flags = self._listing or ["--qbench-dry-run"]
        if not self._listing:
            # These need a part that is not calibrated, and so cost nothing.
            free = {test for test in self._failed if test in self._outcomes and self._outcomes[test].judged}
            uncounted, run = len((unfinished | self._failed) - free) + len(self._errors), self._run
            notes = [run.limits_note, free and terminal.uncalibrated_note(run.info, len(free))]
            self._closing.lines = [f"Note: {note}" for note in notes if note]
            self._closing.lines += terminal.dry_run(estimate, run.info, run.settings.max_shots, uncounted)
            self._closing.summary = True
            if not uncounted and session.exitstatus == pytest.ExitCode.TESTS_FAILED:
                session.exitstatus = pytest.ExitCode.OK
        elif flags[0] == "--setup-only":
            self._closing.lines = ["--setup-only runs no test, so nothing was measured."]
        if session.exitstatus == pytest.ExitCode.OK and not invocation.was_typed(self._config, flags):
            # Left in addopts or the settings, it would hold the gate open unseen.
            session.exitstatus = pytest.ExitCode.NO_TESTS_COLLECTED
            self._closing.lines.append(
                f"NOT ACCEPTED: {flags[0]} is set outside the command line, so nothing was measured."
            )

    def _suite_notes(self) -> list[str]:
        config, setup = self._config, self._run.project.setup
        if (
            config.args_source == pytest.Config.ArgsSource.ARGS
            or setup.builtin_suites
            or invocation.is_filtered(config)
        ):
            return []
        off = [path.stem.removeprefix("test_") for path in suites_without_a_copy(self._root)]
        registry = self._run.project.registry
        off = [name for name in off if registry[name].runs_at(setup.level)]
        if not (off and (self._root / "suites").is_dir()) or self._root / "suites" == packaged("suites"):
            return []
        return [f"suites/ replaces the built-in suites; --qbench-builtin-suites would add {', '.join(off)}."]

    def _announce(self, tests: list[str]) -> None:
        reporter = self._config.pluginmanager.get_plugin("terminalreporter")
        if reporter and len(tests) > _MANY_TESTS and not self._config.get_verbosity():
            reporter.showfspath = False  # one stream of dots, so that they do not push the causes off the screen
        try:
            self._run.announce(tests)
        except QbenchError as error:
            self._open = False
            if self._page:
                self._page.end()
            if isinstance(error, WaitingError):
                self._run.discard()
            self._run.abandon()
            if isinstance(error, WaitingError):
                with contextlib.suppress(QbenchError):
                    write_index(self._run.store.history)
                pytest.exit(str(error), ending.INTERRUPTED)
            raise pytest.UsageError(str(error)) from None
        if self._run.settings.baseline and not (self._previewed or self._listing):
            self._previewed = True
            self._preview(tests)

    def _preview(self, tests: list[str]) -> None:
        measurer = self._config.stash.get(MEASURER, None)
        planner = measurer.planner if measurer else Planner(self._run.project)
        lines, refusal = preview(self._run, planner, tests, self._config.rootpath)
        if reporter := self._config.pluginmanager.get_plugin("terminalreporter"):
            for line in lines:
                reporter.write_line(printable(f"qbench: {line}"), yellow=True)
        if refusal and not self._run.settings.dry_run:
            self._refusal = refusal
            pytest.exit(f"qbench error: {refusal}", _ERROR)

    def _store(self, errors: list[str], *, complete: bool) -> RunRecord:
        run = self._run
        order = {test: index for index, test in enumerate(run.manifest.tests or [])}
        outcomes = sorted(self._outcomes.values(), key=lambda outcome: order.get(outcome.id, -1))
        if measurer := self._config.stash.get(MEASURER, None):
            measurer.forget()  # the diagnosis reads the counts again, and needs the room
        with self._page.finishing() if self._page else contextlib.nullcontext():
            record = run.finish(outcomes, errors, complete=complete)
        if record.waiting:
            self._closing.lines, self._closing.summary = publish_waiting(run, record), True
        elif run.stored:
            report = publish(record, run.folder, run.store, run.settings.markdown)
            verbose = self._config.get_verbosity() > 0
            self._closing.lines = [
                *map(printable, announce(run, record)),
                *terminal.summary(record, display_path(report), verbose=verbose),
            ]
            self._closing.summary = True
        else:
            unstored = f"NOT ACCEPTED: {' '.join(record.errors)} No run was stored."
            self._closing.lines = terminal.findings(record) if self._refusal else [unstored]
            self._closing.summary = bool(self._refusal)
            with contextlib.suppress(QbenchError):
                write_index(run.store.history)  # it has listed the run as unfinished
        return record

    def _tell_verdict(self, record: RunRecord) -> None:
        """In lower case, so that no script takes it for the last line."""
        if record.metrics and (reporter := self._config.pluginmanager.get_plugin("terminalreporter")):
            verdict = "accepted" if record.accepted else f"not accepted ({record.verdict})"
            reporter.write_line(f"\nqbench: the verdict is stored: {verdict}. Now looking for causes.")
            reporter.flush()

    def _progress(self, line: str) -> None:
        self._status(line)
        if self._page:
            self._page.refresh(line)


def _severity(outcome: Outcome) -> int:
    return 1 if outcome.verdict == "skipped" else SEVERITY.index(outcome.verdict)
