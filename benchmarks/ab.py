"""`qbench ab` on a wandering emulator, each trial on another day. One run of A serves both sides B of its round."""

import tempfile

from benchmarks.common import in_parallel, table
from pytest_qbench.devices.emulators.wander import SECONDS_A_DAY
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.sides import Side, SidesResult
from pytest_qbench.tracking.comparison import compare
from pytest_qbench.tracking.sides import FALSE_ALARM, TOLERANCE, judge_sides
from tests.support.docs import files_of
from tests.support.whole_run import whole_run

TRIALS, ROUNDS = 60, 4
WORSE, PAIR = "cz-infidelity:QB1-QB3:0.6%", ("QB1", "QB3")
# Of a run's device time and a switch of firmware together.
STEP_SECONDS = 180


def measured(trial: int) -> list[list[RunRecord]]:
    """The runs of A, of an unchanged B and of a worse B, at the times that AB, BA, AB, BA gives them."""
    sides = []
    for number, (faults, first) in enumerate((([], True), ([], False), ([WORSE], False))):
        runs = []
        for turn in range(ROUNDS):
            day = 7 * trial + (2 * turn + (first == turn % 2)) * STEP_SECONDS / SECONDS_A_DAY
            wander = ["wander:1", f"wander-seed:{trial}", f"day:{day:.7f}"]
            with tempfile.TemporaryDirectory() as folder:
                seed = (3 * trial + number) * ROUNDS + turn
                runs.append(whole_run(folder, files_of("ci.md")["lab.toml"], [*wander, *faults], seed))
        sides.append(runs)
    return sides


def judged(a: list[RunRecord], b: list[RunRecord]) -> SidesResult:
    result = SidesResult(a=Side(name="A"), b=Side(name="B"), rounds=ROUNDS, tolerance=TOLERANCE, complete=True)
    judge_sides(result, a, b, require_whole=True)
    return result


def run() -> str:
    trials, rows = in_parallel(measured, range(TRIALS)), []
    for name, side in (("unchanged", 1), ("CZ on QB1-QB3 0.6% worse", 2)):
        results = [judged(trial[0], trial[side]) for trial in trials]
        answers = [sum(one.answer == answer for one in results) for answer in ("not worse", "undecided", "worse")]
        knobs = [[(knob.kind, knob.qubits) for knob in one.knobs] for one in results]
        right = sum(("cz_noise", PAIR) in named for named in knobs)
        others = sum(any(knob != ("cz_noise", PAIR) for knob in named) for named in knobs)
        two_runs = sum(bool(compare(trial[0][0], trial[side][0], FALSE_ALARM).having("worse")) for trial in trials)
        shots = sum(run.cost.shots for run in (*trials[0][0], *trials[0][side]))
        rows.append((name, f"{shots:,}", *(f"{count} of {TRIALS}" for count in (*answers, right, others, two_runs))))
    header = "B", "Shots", "Not worse", "Undecided", "Worse", "Names its CZ noise", "Names another knob"
    return table((*header, "The first two runs alone trip"), rows)
