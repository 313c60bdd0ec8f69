"""`qbench recheck` and `qbench corrections`."""

import shlex
import sys
from argparse import Namespace
from collections import defaultdict
from pathlib import Path
from typing import Any

from pytest_qbench.cli.common import project, require_known, show, void_json
from pytest_qbench.config.settings import Settings, load_settings
from pytest_qbench.diagnosis.corrections import corrections_of
from pytest_qbench.errors import InputError, QbenchError
from pytest_qbench.inputs.text import display_path, printable
from pytest_qbench.measuring.measurer import Measurer
from pytest_qbench.report import repairs, terminal
from pytest_qbench.report.changes import announce
from pytest_qbench.report.publish import publish
from pytest_qbench.runs import ending, signals
from pytest_qbench.runs.misses import Miss, beyond_metrics, mended_places, misses_of, needs_a_whole_run
from pytest_qbench.runs.recheck import Rechecker
from pytest_qbench.runs.run import Run
from pytest_qbench.storage.files import write_model
from pytest_qbench.storage.recheck import Recheck
from pytest_qbench.storage.record import Findings, RunRecord
from pytest_qbench.storage.run_folder import THRESHOLDS
from pytest_qbench.tracking.devices import LOOK_BACK
from pytest_qbench.tracking.rows import Machine, RunRow, metric_key
from pytest_qbench.tracking.store import Store

# The options of the failed run that say what it measured. A calibration that it chose is not among them.
_CARRIED = ("device", "qubits", "exclude", "layout", "circuit", "parameter", "fault", "isolated", "require_hardware")
_OWN = ("out", "device", "fault", "calibration", "seed", "max_shots", "label", "json")
# What a project's settings say of whole runs does not hold here.
_ALWAYS = {"adaptive": True, "baseline": None, "require_whole": False, "allow_inconclusive": False, "dry_run": False}


def corrections(args: Namespace) -> None:
    """Print the changes that would mend a run's knobs."""
    store = Store(project(args, "out")[1].out)
    found = corrections_of(record := store.load(args.run))
    if found.corrections and (later := _runs_since(record, store)):
        verdict = "was accepted" if later[-1].accepted else "came later"
        found.notes.insert(
            0, f"CAUTION: run {later[-1].run_id} {verdict}. Do not apply a change again that you have made since."
        )
    if args.json:
        write_model(Path(args.json), found)
    show(map(printable, repairs.correction_lines(found, record)))


def recheck(args: Namespace) -> int:
    """Measure again what a run did not pass. Returns the exit status that a run with that verdict has."""
    void_json(args, "checked again", "The recheck has not finished.")
    require_known(args)
    root, usual = project(args, "out")
    store = Store(usual.out)
    store.require_certain(args.run)
    named = store.load(args.run)
    failed = store.load(named.recheck.of) if named.recheck else named
    if not failed.complete:
        raise InputError(f"run {failed.run_id} did not finish; go on with --qbench-resume={failed.run_id}")
    earlier = [*map(store.load, named.recheck.after), named] if named.recheck else []
    after = [one.run_id for one in earlier]
    others = [store.load(one.folder) for one in _runs_since(failed, store) if one.run_id not in after]
    misses = _misses(named, failed, earlier, others)
    settings = _settings(args, root, store, named, failed)
    ticker = terminal.Ticker(lambda line: print(printable(line), file=sys.stderr))
    run = Run(settings, root, ticker, mended=mended_places(misses))
    if run.profile.fields.kind == "folder":
        raise InputError(f"{run.info.name} is a folder, and a recheck takes several trips; make a new run with -k")
    again = {metric_key(miss.metric) for miss in misses}
    kept = [
        row.model_copy(update={"reason": row.reason or f"in recheck {named.run_id}"})
        for row in (named.recheck.rows if named.recheck else ())
        if metric_key(row) not in again
    ]
    beyond = list(beyond_metrics(failed))
    run.recheck = result = Recheck(of=failed.run_id, after=after, rows=kept, beyond=beyond)
    errors, is_interrupted = [], False
    try:
        executor = run.start()
        _look_at_device(run, failed, earlier)
        measurer = Measurer(run.project, executor)
        rechecker = Rechecker(measurer, failed, misses)
        try:
            rechecker.measure()
        finally:
            result.rows, result.knobs, result.doubled = [*kept, *rechecker.rows], rechecker.knobs, rechecker.doubled
            run.collector.add(measurer.drain())
    except InputError:
        run.abandon()
        raise
    except (QbenchError, KeyboardInterrupt) as error:
        is_interrupted = isinstance(error, KeyboardInterrupt)
        errors.append("The run was interrupted." if is_interrupted else str(error))
    signals.hold()
    record = run.finish([], errors, complete=not errors)
    page = display_path(publish(record, run.folder, store, settings.markdown))
    show([*map(printable, announce(run, record)), *terminal.summary(record, page, verbose=args.verbose)])
    return ending.INTERRUPTED if is_interrupted else ending.status_of(record)


def _runs_since(record: RunRecord, store: Store) -> list[RunRow]:
    """The newest of those that went to its device after it, oldest first."""
    runs = store.history.runs(device=record.device.name, emulated=record.device.emulated)
    later = [run for run in runs if run.is_real and run.may_be_on(record.device.chip) and run.run_id != record.run_id]
    return [run for run in later if record.created and run.started >= record.created][-LOOK_BACK:]


def _misses(named: RunRecord, failed: RunRecord, earlier: list[RunRecord], others: list[RunRecord]) -> list[Miss]:
    """Raises InputError if there is none that a recheck could measure."""
    if why := needs_a_whole_run(failed):
        raise InputError(
            f"run {failed.run_id} needs a whole new run, since {why}. "
            "A recheck's small jobs could pass where large ones still go wrong."
        )
    if not (misses := misses_of(failed, earlier, others)):
        beyond = "".join(f" {line}" for line in beyond_metrics(failed))
        beyond += f" To measure it all again: qbench recheck {failed.run_id}" if earlier else ""
        raise InputError(
            f"no metric of run {named.run_id} has missed its limit, so nothing is to be checked again.{beyond}"
        )
    if all(miss.metric.options for miss in misses):
        tests = ", ".join(dict.fromkeys(miss.metric.test_id for miss in misses))
        raise InputError(f"only pytest can measure again what a test has given options of its own: {tests}")
    return misses


def _look_at_device(run: Run, failed: RunRecord, earlier: list[RunRecord]) -> None:
    """What was found mended on one device counts on no other."""
    machine = Machine.of(run.info)
    if other := next((one for one in earlier if not machine.may_be(Machine.of(one.device))), None):
        raise InputError(
            f"recheck {other.run_id} was on another device, and says nothing of {run.info.name}; "
            f"begin again with: qbench recheck {failed.run_id}"
        )
    if not machine.may_be(Machine.of(failed.device)):
        note = f"Run {failed.run_id} was on another device, {failed.device.name}, of which this recheck says nothing."
        run.collector.add([Findings(notes=[note])])


def _settings(args: Namespace, root: Path, store: Store, named: RunRecord, failed: RunRecord) -> Settings:
    """Those of the failed run, unless the arguments say otherwise. Its limits always stay: others mend nothing."""
    given: dict[str, Any] = defaultdict(list)
    for word in shlex.split(named.command):
        option, is_valued, value = word.partition("=")
        key = option.removeprefix("--qbench-").removeprefix("--").replace("-", "_")
        if option.startswith("--") and key in _CARRIED:
            given[key] = (
                [*given[key], value] if key in ("circuit", "parameter", "fault") else value if is_valued else True
            )
    if args.device:
        given.pop("fault", None)
    if (folder := store.find_folder(failed.run_id)) and (folder / THRESHOLDS).is_file():
        given["thresholds"] = folder / THRESHOLDS
    given |= {key: getattr(args, key) for key in _OWN if getattr(args, key) is not None}
    if not given.get("device"):
        raise InputError(f"run {failed.run_id} does not say which device it was on; name that with --device")
    settings = load_settings(root, {**given, "level": failed.level, **_ALWAYS, "resume": None, "time": None}, "--")
    return settings.model_copy(update={"label": failed.labels | settings.label})
