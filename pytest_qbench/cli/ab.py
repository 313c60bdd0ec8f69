"""`qbench ab`."""

import sys
from argparse import Namespace
from pathlib import Path

from pytest_qbench.cli.common import number_between, project, require_known, show, whole_number
from pytest_qbench.cli.comparison_files import ComparisonFiles
from pytest_qbench.config.settings import Settings, load_settings
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path, printable
from pytest_qbench.report import ab_plan, overview
from pytest_qbench.report.comparison_words import not_compared
from pytest_qbench.report.rounds import RoundsPages
from pytest_qbench.report.terminal import Ticker
from pytest_qbench.runs import ending
from pytest_qbench.runs.alternating import Alternation
from pytest_qbench.runs.sides_plan import SideRequest
from pytest_qbench.runs.switching import Switch
from pytest_qbench.storage.comparison import Method
from pytest_qbench.storage.run_folder import REPORT, RESULT
from pytest_qbench.tracking.sides import TOLERANCE
from pytest_qbench.tracking.throughput import THROUGHPUT_TOLERANCE

MOST_ROUNDS = 100
_SHARED = ("out", "level", "qubits", "exclude", "thresholds", "seed", "label", "max_shots", "resume", "switch")
_FLAGS = ("require_hardware", "require_whole")
# What a project's settings say of single runs does not hold for the rounds.
_OF_SINGLE_RUNS = {
    "json_file": None,
    "markdown": None,
    "baseline": None,
    "adaptive": False,
    "dry_run": False,
    "time": None,
}


def ab(args: Namespace) -> int:
    """Measure both sides in turn. Returns the exit status that a run with that verdict has."""
    files = ComparisonFiles(args, Method.ROUNDS)
    require_known(args)
    root, settings = project(args, *_SHARED, *_FLAGS)
    rounds, tolerance = whole_number(args.rounds, "--rounds", 2, MOST_ROUNDS), tolerance_of(args)
    throughput = throughput_of(args)
    requests, switch = _sides(args, root, settings)
    ticker = Ticker(lambda line: print(printable(line), file=sys.stderr))
    pages = RoundsPages(settings.out)

    def progress(line: str) -> None:
        ticker(line)
        pages.progress(line)

    def say(line: str) -> None:
        _say(line)
        pages.step(line)

    alternation = Alternation(requests, rounds, tolerance, throughput, switch, root, progress, say)
    if obstacles := not_compared(alternation.obstacles, Method.ROUNDS, "Cannot be compared"):
        for line in obstacles:
            _say(line)
        raise InputError(
            "B could not pass, so nothing was submitted or switched. "
            "Leave these out with --exclude, --level or a threshold file, or give both sides the same settings"
        )
    if args.dry_run:
        show(map(printable, _dry_run(alternation, rounds, throughput)))
        return 0
    folder = alternation.folder.path
    try:
        result = alternation.measure(lambda: _say(f"follow it at {display_path(pages.start(alternation))}"))
        pages.write_runs(result, folder)
    finally:
        pages.end()
    files.store_in(settings.out, folder / RESULT, folder / REPORT, void=False)
    status = files.deliver(result)
    return ending.INTERRUPTED if alternation.interrupted else status


def tolerance_of(args: Namespace) -> float:
    """The share that --tolerance gives."""
    return TOLERANCE if args.tolerance is None else number_between(args.tolerance, "--tolerance", 0.001, 1)


def throughput_of(args: Namespace) -> float | None:
    """The share that --throughput-tolerance gives; None for off."""
    if (text := args.throughput_tolerance) is None:
        return THROUGHPUT_TOLERANCE
    return None if text.strip().lower() == "off" else number_between(text, "--throughput-tolerance", 0.001, 0.99)


def _say(line: str) -> None:
    print(printable(f"qbench: {line}"), file=sys.stderr, flush=True)


def _dry_run(alternation: Alternation, rounds: int, throughput: float | None) -> list[str]:
    a, b = (
        ab_plan.listing(one.outline.metrics, one.costs)
        + ab_plan.listing(one.first_round, one.first_costs, "in the first round only")
        for one in alternation.surveys
    )
    lines = a if a == b else ["Side A", *a, "", "Side B", *b]
    lines += ["", ab_plan.throughput_line(throughput)]
    lines += [
        f"{name}: {one.name}: {overview.cost_line(one.cost)}"
        for name, one in zip("AB", alternation.surveys, strict=True)
    ]
    lines.append(f"DRY RUN of {rounds:g} rounds, nothing submitted or switched: {overview.cost_line(alternation.cost)}")
    if alternation.max_shots and alternation.cost.shots > alternation.max_shots:
        lines.append(f"That is more than the {alternation.max_shots:,} of --max-shots.")
    return lines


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
        timeout = number_between(args.switch_timeout, "--switch-timeout", 0.001, 86_400)
        switch = Switch(settings.switch, root, timeout, number_between(args.switch_grace, "--switch-grace", 0, 86_400))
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
