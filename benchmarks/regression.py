"""The regression gate's false alarms and its power, on the device of docs/comparisons.md."""

from itertools import repeat

from benchmarks.common import in_parallel, table
from pytest_qbench.acceptance.thresholds import RegressionFields
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.comparison import compare
from tests.support.docs import files_of
from tests.support.lab import Lab

PAIRS = 200
WORSE = ["cz-infidelity:QB1-QB3:0.006"]


def quick(faults: list[str], seed: int) -> RunRecord:
    return Lab(files_of("comparisons.md")["lab.toml"], faults, seed).suite()


def run() -> str:
    baselines, same, worse = (
        in_parallel(quick, repeat(faults), range(first, first + PAIRS))
        for faults, first in (([], 0), ([], PAIRS), (WORSE, 2 * PAIRS))
    )
    rows = []
    for name, runs in (("unchanged", same), ("CZ on QB1-QB3 from 0.8% to 1.4%", worse)):
        found = [
            compare(*pair, RegressionFields().false_alarm).having("worse") for pair in zip(baselines, runs, strict=True)
        ]
        named = sum(any(change.case == "QB1-QB3" for change in changes) for changes in found)
        inside = sum(record.accepted for record in runs)
        rows.append((name, *(f"{count} of {PAIRS}" for count in (inside, sum(map(bool, found)), named))))
    return table(("Second run", "Inside the absolute limits", "Trips the gate", "Names QB1-QB3"), rows)
