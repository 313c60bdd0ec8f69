"""`qbench ab` on a wandering emulator, each trial on another day. One run of A serves both sides B of its round."""

import tempfile
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from itertools import repeat
from unittest.mock import patch

from benchmarks.common import in_parallel, table
from pytest_qbench.devices.emulators.wander import FAST_HOURS, SECONDS_A_DAY
from pytest_qbench.measuring.comparison_verdict import conclude_comparison
from pytest_qbench.runs.run import Run
from pytest_qbench.runs.sides_plan import SHARE
from pytest_qbench.storage.comparison import Comparison, Method
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.comparison import compare
from pytest_qbench.tracking.sides import FALSE_ALARM, TOLERANCE, compare_sides
from tests.support.docs import files_of
from tests.support.whole_run import whole_run

TRIALS, WITH_KNOBS, FAST_TRIALS, ROUNDS = 40, 8, 12, 8
WORSE, PAIR = "cz-infidelity:QB1-QB3:0.6%", ("QB1", "QB3")
# Of a run's device time and a switch of firmware together.
STEP_SECONDS = 150


def side(
    profile: str, trial: int, number: int, faults: Sequence[str], hours: float = FAST_HOURS, *, is_fitted: bool
) -> list[RunRecord]:
    """The runs of A, which is number 0, or of a B, at the times that AB, BA, AB, BA gives them."""
    # Fitting the whole model only names the knobs, and so does `mid_circuit`, which has no limits here.
    added = ("mid_circuit",) * is_fitted
    fitting = nullcontext() if is_fitted else patch("pytest_qbench.runs.diagnosing.diagnosed", lambda run, *_: run)
    runs = []
    with fitting, patch("tests.support.whole_run.Run", partial(Run, share=SHARE)):
        for turn in range(ROUNDS):
            day = 7 * trial + (2 * turn + (bool(number) != turn % 2)) * STEP_SECONDS / SECONDS_A_DAY
            wander = ["wander:1", f"wander-seed:{trial}", f"wander-hours:{hours}", f"day:{day:.7f}"]
            with tempfile.TemporaryDirectory() as folder:
                seed = (3 * trial + number) * ROUNDS + turn
                runs.append(whole_run(folder, profile, [*wander, *faults], seed, first_round=not turn, added=added))
    return runs


def measured(trial: int, hours: float, changes: list[list[str]]) -> list[list[RunRecord]]:
    """The runs of A, and of a B with each of the changes."""
    profile, is_fitted = files_of("comparisons.md")["lab.toml"], trial < WITH_KNOBS
    return [side(profile, trial, at, faults, hours, is_fitted=is_fitted) for at, faults in enumerate([[], *changes])]


def judged(a: list[RunRecord], b: list[RunRecord]) -> Comparison:
    result = Comparison(method=Method.ROUNDS, rounds=ROUNDS, tolerance=TOLERANCE)
    compare_sides(result, a, b)
    conclude_comparison(result, require_whole=True)
    return result


def row(name: str, trials: list[list[list[RunRecord]]], side: int) -> tuple[str, ...]:
    results = [judged(trial[0], trial[side]) for trial in trials]
    answers = [sum(one.answer == answer for one in results) for answer in ("not worse", "undecided", "worse")]
    two_runs = sum(bool(compare(trial[0][0], trial[side][0], FALSE_ALARM).having("worse")) for trial in trials)
    fitted = [one for one, trial in zip(results, trials, strict=True) if trial[0][0].model]
    named = sum([(knob.kind, knob.qubits) for knob in one.knobs] == [("cz_noise", PAIR)] * (side - 1) for one in fitted)
    shots = sum(run.cost.shots for run in (*trials[0][0], *trials[0][side]))
    counts = (f"{count} of {len(trials)}" for count in (*answers, two_runs))
    return name, f"{shots:,}", *counts, f"{named} of {len(fitted)}" if fitted else ""


def run() -> str:
    usual = in_parallel(measured, range(TRIALS), repeat(FAST_HOURS), repeat([[], [WORSE]]))
    fast = in_parallel(measured, range(TRIALS, TRIALS + FAST_TRIALS), repeat(0.5), repeat([[]]))
    rows = [
        row("unchanged", usual, 1),
        row("one CZ from 0.8% to 1.4%", usual, 2),
        row("unchanged, `wander-hours:0.5`", fast, 1),
    ]
    header = "B", "Shots", "Not worse", "Undecided", "Worse", "Two runs alone trip", "Names just what moved"
    return table(header, rows)
