"""`qbench ab`, and `qbench compare` for two groups of runs."""

import sys
from argparse import Namespace
from pathlib import Path

from pytest_qbench.cli.common import number_between, project, show, whole_number
from pytest_qbench.config.settings import Settings, load_settings
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path, printable
from pytest_qbench.report import overview, sides
from pytest_qbench.report.index import write_index
from pytest_qbench.report.pages import sides_page
from pytest_qbench.report.publish import append_text
from pytest_qbench.report.rendering import home_of
from pytest_qbench.report.terminal import Ticker
from pytest_qbench.runs.alternating import INTERRUPTED, Alternation
from pytest_qbench.runs.outputs import require_writable
from pytest_qbench.runs.sides_plan import SideRequest
from pytest_qbench.runs.switching import Switch
from pytest_qbench.storage.files import write_atomically, write_model
from pytest_qbench.storage.run_folder import REPORT
from pytest_qbench.storage.sides import Side, SidesResult
from pytest_qbench.tracking.groups import compare_groups
from pytest_qbench.tracking.sides import TOLERANCE
from pytest_qbench.tracking.store import Store

MOST_ROUNDS = 100
_SHARED = ("out", "level", "qubits", "exclude", "thresholds", "seed", "label", "max_shots", "resume", "switch")
_FLAGS = ("require_hardware", "require_whole")
# What a project's settings say of single runs does not hold for the rounds.
_OF_SINGLE_RUNS = {"json_file": None, "markdown": None, "baseline": None, "adaptive": False, "dry_run": False}


def ab(args: Namespace) -> int:
    """Measure both sides in turn. Returns the exit status that a run with that verdict has."""
    _void_earlier_results(args)
    root, settings = project(args, *_SHARED, *_FLAGS)
    rounds, tolerance = whole_number(args.rounds, "--rounds", 2, MOST_ROUNDS), _tolerance(args)
    requests, switch = _sides(args, root, settings)
    ticker = Ticker(lambda line: print(printable(line), file=sys.stderr))

    def progress(line: str) -> None:
        print(printable(f"qbench: {line}"), file=sys.stderr) if line.startswith("round ") else ticker(line)

    alternation = Alternation(requests, rounds, tolerance, switch, root, progress)
    if args.dry_run:
        lines = [
            f"{name}: {one.name}: {overview.cost_line(one.cost)}"
            for name, one in zip("AB", alternation.surveys, strict=True)
        ]
        lines.append(
            f"DRY RUN of {rounds:g} rounds, nothing submitted or switched: {overview.cost_line(alternation.cost)}"
        )
        if alternation.max_shots and alternation.cost.shots > alternation.max_shots:
            lines.append(f"That is more than the {alternation.max_shots:,} of --max-shots.")
        show(map(printable, lines))
        return 0
    result = alternation.measure()
    status = _deliver(result, args, settings.out, [alternation.folder / REPORT, *map(Path, filter(None, [args.html]))])
    return 2 if INTERRUPTED in result.errors else status


def compare_labels(args: Namespace) -> int:
    """Judge one group of stored runs against another."""
    _void_earlier_results(args)
    store = Store(project(args, "out")[1].out)
    result = compare_groups(store, args.before, args.after, args.device, _tolerance(args))
    return _deliver(result, args, store.out, [Path(args.html or store.out / "compare.html")])


def _sides(args: Namespace, root: Path, settings: Settings) -> tuple[list[SideRequest], Switch | None]:
    states = [None if state is None else state.strip() for state in (args.a_state, args.b_state)]
    if args.switch is not None and states == [None, None]:
        states = ["A", "B"]
    switch = None
    if states != [None, None]:
        if not all(state and state.isprintable() and not state.startswith("-") for state in states):
            raise InputError("give both --a-state and --b-state, each a name that does not start with a dash")
        if not settings.switch:
            raise InputError(
                "states need a command that switches to them: give --switch, or set switch in [tool.qbench]"
            )
        switch = Switch(settings.switch, root, number_between(args.switch_timeout, "--switch-timeout", 0.001, 86_400))
    requests = []
    for side, state in zip("ab", states, strict=True):
        given = {key: getattr(args, f"{side}_{key}") for key in ("calibration", "fault")}
        given["device"] = args.b if side == "b" and args.b is not None else args.a
        given = {key: value for key, value in given.items() if value is not None}
        try:
            own = load_settings(root, given, f"--{side}-")
        except InputError as error:
            raise InputError(str(error).replace(f"--{side}-device", f"--{side}")) from None
        if not own.device:
            raise InputError("name the device with --a, or set device in [tool.qbench]")
        changes = {key: getattr(own, key) for key in given} | {"level": settings.level if args.level else "health"}
        requests.append(SideRequest(settings.model_copy(update=_OF_SINGLE_RUNS | changes), state))
    if args.b is None and requests[0] == requests[1]:
        raise InputError("the sides do not differ: give --b, --b-calibration or --b-state")
    return requests, switch


def _tolerance(args: Namespace) -> float:
    return TOLERANCE if args.tolerance is None else number_between(args.tolerance, "--tolerance", 0.001, 1)


def _void_earlier_results(args: Namespace) -> None:
    """Unless this comparison ends with a verdict, a gate that reads its files must not find an earlier pass."""
    for option in ("json", "junitxml", "markdown", "html"):
        if (path := getattr(args, option)) is not None:
            require_writable(f"--{option}", Path(path))
    _write_results(SidesResult(a=Side(name="A"), b=Side(name="B"), errors=["The comparison has not finished."]), args)


def _write_results(result: SidesResult, args: Namespace) -> None:
    if args.json:
        write_model(Path(args.json), result)
    if args.junitxml:
        write_atomically(Path(args.junitxml), sides.junit(result))


def _deliver(result: SidesResult, args: Namespace, out: Path, pages: list[Path]) -> int:
    _write_results(result, args)
    if args.markdown:
        append_text(sides.markdown(result), Path(args.markdown))
    for page in pages:
        write_atomically(page, sides_page(result, home_of(page, out)))
    write_index(out)
    show(sides.summary(result, display_path(pages[-1])))
    return 0 if result.accepted else 3 if result.verdict == "error" else 1
