"""Runs for the pages to show, made without a device."""

from datetime import UTC, datetime, timedelta

from pytest_qbench.measuring.verdict import conclude
from pytest_qbench.report.publish import publish
from pytest_qbench.storage.record import Figures, RunRecord
from pytest_qbench.storage.run_folder import write_result
from pytest_qbench.tracking.store import Store

ROW = {"qubits": ["QB1", "QB2", "QB3"], "couplers": [("QB1", "QB2"), ("QB2", "QB3")]}
# By benchmark: its metric, quantity, unit, usual value and limit.
KINDS = {
    "readout": ("assignment_error", "readout_error", "", 0.02, 0.05),
    "gate_errors": ("infidelity", "cz_infidelity", "", 0.01, 0.02),
    "coherence": ("t1_us", "t1", "µs", 40.0, None),
}
_FIRST = datetime(2026, 1, 1, 6, tzinfo=UTC)


def grid(rows, columns):
    names = {(row, column): f"QB{row * columns + column + 1}" for row in range(rows) for column in range(columns)}
    steps = [(at, (at[0] + down, at[1] + 1 - down)) for at in names for down in (0, 1)]
    return {"qubits": list(names.values()), "couplers": [(names[a], names[b]) for a, b in steps if b in names]}


def _metric(benchmark, place, values, limits):
    name, quantity, unit, usual, limit = KINDS[benchmark]
    case, limit = "-".join(place), limits.get(benchmark, limit)
    value = values.get((benchmark, case), usual)
    low, high = 0.96 * value, 1.04 * value
    verdict = "unchecked" if limit is None else "pass" if high <= limit else "fail" if low > limit else "inconclusive"
    return (
        {"benchmark": benchmark, "case": case, "qubits": place, "name": name, "quantity": quantity, "unit": unit}
        | {"value": value, "stderr": value / 50, "low": low, "high": high, "max": limit, "verdict": verdict}
        | {"better": "higher" if unit else "lower", "loss": "inverse" if unit else "value"}
        | {"measurement": f"{benchmark}-{case}", "message": f"{name} {verdict}" if limit else None}
    )


def made(hour, values=None, *, chip=ROW, only=KINDS, on=None, excluded=(), limits=None, allowing=False, **fields):
    """A judged run, so many hours after the first. `values` are by (benchmark, place); the others are usual.

    It measures `only` these benchmarks `on` these qubits, and without the `excluded` couplers.
    """
    created, tested = _FIRST + timedelta(hours=hour), on or chip["qubits"]
    pairs = [pair for pair in chip["couplers"] if pair not in excluded and set(pair) <= set(tested)]
    places = {name: pairs if name == "gate_errors" else [(qubit,) for qubit in tested] for name in KINDS}
    metrics = [_metric(name, place, values or {}, limits or {}) for name in only for place in places[name]]
    coverage = {
        "cases": {name: len(own) for name, own in places.items() if own},
        "missing": {name: list(map("-".join, own)) for name, own in places.items() if own and name not in only},
        "unselected": [qubit for qubit in chip["qubits"] if qubit not in tested],
        "built_in": list(KINDS),
    }
    record = RunRecord.model_validate(
        {"run_id": f"{created:%Y%m%d-%H%M%S}-abcdef", "seed": 1, "verdict": "error", "created": created}
        | {"device": {"name": "lab", "emulated": False} | chip, "level": "health", "excluded": excluded}
        | {"metrics": metrics, "coverage": coverage, "command": "pytest --device=lab.toml"}
        | {"measurements": [one | {"key": one["measurement"], "title": one["benchmark"]} for one in metrics]}
        | fields
    )
    conclude(record, allow_inconclusive=allowing)
    return record


def stored(out, record):
    """Store it without any page. Returns its folder."""
    write_result(out / record.run_id, record, Figures())
    return out / record.run_id


def published(out, record):
    """Store it as the end of a run does. Returns the path of its page."""
    return publish(record, stored(out, record), Store(out), None)
