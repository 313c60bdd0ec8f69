"""A look back over some runs: the events of each metric, and the alarms that were open."""

from dataclasses import dataclass

from pytest_qbench.storage.usual import Alarm
from pytest_qbench.tracking.devices import alarms_of, by_device
from pytest_qbench.tracking.families import FAMILIES
from pytest_qbench.tracking.history import History
from pytest_qbench.tracking.rows import MetricHistory, RunRow
from pytest_qbench.tracking.trends import Event, events

# Every run looks back, so that must be quick: a wide chip gets fewer runs.
LEAST_RUNS, MOST_RUNS, _QUBITS_TIMES_RUNS = 30, 100, 1600


@dataclass(frozen=True)
class Review:
    """Of these `runs`, oldest first. So many `earlier` ones were left out to save time."""

    runs: list[RunRow]
    watched: list[tuple[MetricHistory, list[Event]]]
    alarms: list[Alarm]
    earlier: int = 0


def review(history: History, runs: list[RunRow], found: list[MetricHistory]) -> Review:
    """Of these series of these runs."""
    return Review(runs, _watched(found), _alarms(history, runs, found, whole=True))


def recent(history: History, *, with_alarms: bool = True) -> Review:
    """Of all metrics of each device's latest runs."""
    real = [run for run in history.runs() if run.is_real]
    runs = []
    for device in {(run.device, run.emulated) for run in real}:
        own = [run for run in real if (run.device, run.emulated) == device][-MOST_RUNS:]
        qubits = max(1, *(len(run.chip.qubits) for run in own))
        runs += own[-max(LEAST_RUNS, _QUBITS_TIMES_RUNS // qubits) :]
    runs.sort(key=lambda run: (run.created, run.folder))
    found = history.series(runs)
    alarms = _alarms(history, runs, found, whole=False) if with_alarms else []
    return Review(runs, _watched(found), alarms, len(real) - len(runs))


def _watched(found: list[MetricHistory]) -> list[tuple[MetricHistory, list[Event]]]:
    return [(series, events(series, len(found)) if len(series.points) > 1 else []) for series in found]


def _alarms(history: History, runs: list[RunRow], found: list[MetricHistory], *, whole: bool) -> list[Alarm]:
    """Those that were open during these runs, in what these series measure. They follow from all runs all the same."""
    families = {quantity: family.name for family in FAMILIES for quantity in family.quantities}
    shown = {
        (one.device, one.emulated, families.get(one.quantity), place) for one in found for place in (one.qubits, ())
    }
    devices = {key[:2] for key in shown}
    return [
        alarm
        for own in by_device(history.runs())
        if (own[0].device, own[0].emulated) in devices
        for alarm in alarms_of(history, own, whole=whole)
        if (alarm.device, alarm.emulated, alarm.family, alarm.qubits) in shown
        and alarm.opened_at <= runs[-1].started
        and (alarm.recovered_at or runs[-1].started) >= runs[0].started
    ]
