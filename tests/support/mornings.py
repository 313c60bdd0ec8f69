"""Made-up mornings of one device: copies of a real run, with other errors and dates."""

import json
from datetime import UTC, datetime, timedelta

from pytest_qbench.measuring.verdict import conclude
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.history_gate import add_history_check
from pytest_qbench.tracking.store import Store

QUANTITIES = {"cz": "cz_infidelity", "prx": "prx_infidelity", "readout": "readout_error"}
STAR = [("QB1", "QB3"), ("QB2", "QB3"), ("QB3", "QB4"), ("QB3", "QB5")]
USUAL = {"cz": 0.009, "prx": 0.001, "readout": 0.02}


def run_with(name, created, errors, *, device="lab", **fields):
    """A complete, whole run that has measured errors[family][place], each well inside its limit."""
    metrics = [
        {"benchmark": family, "case": "-".join(place), "qubits": place, "name": "error", "quantity": QUANTITIES[family]}
        | {
            "value": value,
            "stderr": value / 50,
            "low": 0.96 * value,
            "high": 1.04 * value,
            "max": 2.0,
            "verdict": "pass",
        }
        | {"better": "lower", "loss": "value", "measurement": f"{family} {place}"}
        for family, own in errors.items()
        for place, value in own.items()
    ]
    qubits = list(dict.fromkeys(qubit for own in errors.values() for place in own for qubit in place))
    info = {"name": device, "emulated": False, "qubits": sorted(qubits), "couplers": list(errors.get("cz", ()))}
    coverage = {"cases": {}, "missing": {}, "built_in": []}
    document = {"run_id": name, "seed": 0, "verdict": "pass", "device": info, "metrics": metrics, "created": created}
    return RunRecord.model_validate(document | {"coverage": coverage} | fields)


class Mornings:
    """A star's runs in the folder `out`, one a day from so many `days_ago` on."""

    def __init__(self, out, days_ago=200):
        self.out, self.count = out, 0
        self.time = datetime.now(UTC).replace(hour=5, minute=0) - timedelta(days=days_ago + 1)

    def add(self, days=1, *, hours=24, gate=None, by_chip=False, fields=None, **factors):
        """Store runs whose errors are their usual ones times, for example, `cz=2` or `cz={"QB1-QB3": 3}`.

        With a `gate`, "all" or "new", the history judges them. Returns the last record.
        """
        places = {"cz": STAR} | dict.fromkeys(("prx", "readout"), tuple((f"QB{at}",) for at in range(1, 6)))
        errors = {
            family: {place: USUAL[family] * _factor(factors.get(family, 1), place) for place in own}
            for family, own in places.items()
        }
        for _ in range(days):
            self.time += timedelta(hours=hours)
            record = run_with(f"run-{self.count:03}", self.time, errors, **(fields or {}))
            if gate:
                add_history_check(record, Store(self.out), only_new=gate == "new", by_chip=by_chip)
            checks = record.chip_checks
            conclude(record, allow_inconclusive=False)
            record.chip_checks = checks
            self.store(record)
        return record

    def store(self, record):
        (self.out / record.run_id).mkdir(parents=True)
        (self.out / record.run_id / "result.json").write_text(record.model_dump_json())
        self.count += 1

    def outage(self, hours=24):
        self.time += timedelta(hours=hours)
        device = {"name": "lab", "emulated": False}
        fields = {"run_id": f"run-{self.count:03}", "seed": 0, "verdict": "error", "complete": False}
        self.store(RunRecord.model_validate(fields | {"device": device, "created": self.time}))


def _factor(given, place):
    return given.get("-".join(place), 1) if isinstance(given, dict) else given


def alarms(project):
    """Each as (family, place, opened, recovered, tripped), with the runs' numbers."""
    assert project.qbench("alarms", "--json=alarms.json").status == 0

    def number(run):
        return run and int(run.removeprefix("run-"))

    return [
        (
            one["family"],
            "-".join(one["qubits"]),
            number(one["opened"]),
            number(one["recovered"]),
            [*map(number, one["tripped"])],
        )
        for one in json.loads((project.folder / "alarms.json").read_text())
    ]
