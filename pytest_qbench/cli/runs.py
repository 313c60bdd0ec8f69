"""`qbench analyse`, `diagnose`, `report` and `baseline`."""

from argparse import Namespace
from pathlib import Path

from pytest_qbench.acceptance.thresholds import Thresholds, project_file
from pytest_qbench.cli.common import deliver, deliver_page, project, require_known, show, void_json
from pytest_qbench.errors import InputError
from pytest_qbench.inputs import toml
from pytest_qbench.inputs.text import display_path, printable
from pytest_qbench.measuring.coverage import coverage_of
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.report import overview, scope, terminal
from pytest_qbench.report.columns import table
from pytest_qbench.report.markdown import markdown
from pytest_qbench.report.publish import publish, render
from pytest_qbench.runs import ending, signals
from pytest_qbench.runs.diagnosing import diagnose_stored
from pytest_qbench.runs.reanalysis import reanalyse
from pytest_qbench.storage.ages import age
from pytest_qbench.storage.files import read_model, write_model
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import REPORT, RESULT, THRESHOLDS
from pytest_qbench.tracking.store import HISTORY, Store


def analyse(args: Namespace) -> int:
    """Judge stored counts again. Returns the exit status that a run with that verdict has."""
    void_json(args, "analysed", "The analysis has not finished.")
    require_known(args)
    root, settings = project(args, "out", "thresholds")
    store, registry = Store(settings.out), Registry(settings.benchmarks, root)
    store.require_certain(args.run)
    source = store.folder(args.run)
    aliases = read_model(source / RESULT, RunRecord).device.aliases
    thresholds = Thresholds(toml.load(settings.thresholds or _usual_thresholds(root, source)), registry, aliases)
    show([f"Limits from {thresholds.document.name}"])
    folder = reanalyse(source, registry, thresholds, settings.out, allow_inconclusive=settings.allow_inconclusive)
    signals.hold()
    record = read_model(folder / RESULT, RunRecord)
    lines = terminal.summary(record, display_path(publish(record, folder, store, None)), verbose=args.verbose)
    if args.json:
        write_model(Path(args.json), record)
    show(lines)
    return ending.status_of(record)


def _usual_thresholds(root: Path, source: Path) -> Path:
    record = read_model(source / RESULT, RunRecord)
    return project_file(root, [record.device.name, Path(record.thresholds).stem]) or source / THRESHOLDS


def diagnose(args: Namespace) -> None:
    """Print a stored run's causes, found afresh from its counts. The run is not changed."""
    root, settings = project(args, "out")
    record = diagnose_stored(Store(settings.out).folder(args.run), Registry(settings.benchmarks, root))
    if args.json:
        write_model(Path(args.json), record)
    show([printable(f"Run {record.run_id}, {age(record.created)}"), *terminal.findings(record, verbose=args.verbose)])


def report(args: Namespace) -> None:
    """Write a stored run's report again."""
    store = Store(project(args, "out")[1].out)
    record = store.load(args.run)
    if args.format == "html":
        folder = store.find_folder(args.run)
        if folder is None and args.output is None:
            raise InputError(f"{args.run} is a result without its run's folder: name a file with --output")
        path = folder / REPORT if folder and not args.output else Path(args.output)
        deliver_page(render(record, folder, store, path, all_figures=args.all_figures), path, store.out)
    else:
        deliver(
            markdown(record) if args.format == "markdown" else "\n".join([*terminal.summary(record, verbose=True), ""]),
            args.output,
        )


def set_baseline(args: Namespace) -> None:
    """Give a run a name to gate against."""
    store = Store(project(args, "out")[1].out)
    record = store.load(args.run)
    path = store.set_baseline(args.name, record)
    device, verdict = overview.device_line(record), overview.headline(record)
    lines = [f"{path.stem} is now run {record.run_id} on {device} ({verdict}), {age(record.created)}"]
    if path.stem == HISTORY:
        lines.append("Warning: --qbench-baseline=history now means this run, and not the device's own past.")
    if not record.accepted:
        lines.append("Warning: this run was not accepted, so a run that is just as bad will not count as a regression.")
    if any(metric.unreliable for metric in record.metrics):
        lines.append("Warning: a check of this run failed, so nothing can be compared with its unreliable figures.")
    if record.coverage is None:  # stored by a release that did not record it
        record.coverage = coverage_of(record, Registry())
        record.partial = bool(record.coverage.missing)
    if record.partial:
        lines.append(f"Warning: this run is partial ({scope.scope(record)}), and cannot gate what it left out.")
        lines += scope.coverage_lines(record)
    show([*map(printable, lines), f"Wrote {display_path(path)}"])


def list_baselines(args: Namespace) -> None:
    """Print each named run."""
    rows = [("name", "run", "device", "verdict")]
    for name, path in Store(project(args, "out")[1].out).baselines().items():
        record = read_model(path, RunRecord)
        rows.append((name, record.run_id, overview.device_line(record), record.verdict))
    show(table(rows))
