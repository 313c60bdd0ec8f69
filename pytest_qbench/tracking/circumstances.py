"""Name what differed between two measurements of one metric."""

from collections.abc import Mapping

from pytest_qbench.devices.claims import implementations
from pytest_qbench.protocols.interface.quantities import QUANTITIES
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord

_LENGTHS = {"prx": "PRX length", "cz": "CZ length", "idle": "CZ length"}
_LONGEST_NAME = 40


def gates_of(run: RunRecord) -> dict[str, str]:
    """Each gate's implementation and length, as far as the run recorded them."""
    stated = [gate for gate in ("prx", "cz") if f"{gate}_ns" in run.device.model_fields_set]
    lengths = {_LENGTHS[gate]: f"{getattr(run.device, f'{gate}_ns'):.6g} ns" for gate in stated}
    return implementations(run.claimed) | lengths


def changed(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """Such as "CZ length: 80 ns → 76 ns", for each key whose text differs."""
    keys = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    return [f"{key}: {old.get(key) or 'none'} → {new.get(key) or 'none'}" for key in keys]


def switched(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """The same for what both have recorded."""
    common = [key for key in old if key in new]
    return changed({key: old[key] for key in common}, {key: new[key] for key in common})


class Circumstances:
    """How one run measured its metrics."""

    def __init__(self, run: RunRecord) -> None:
        self.gates, self.idle = gates_of(run), {"idle gate": run.device.idle or "id or the default delay"}
        self._options = {"run options": run.device.unusual_options}
        self._measurements = {measured.key: measured for measured in run.measurements}

    def switched(self, later: "Circumstances") -> list[str]:
        """The gates that the `later` run played otherwise."""
        return switched(self.gates | self.idle, later.gates | later.idle)

    def differences(self, old: MetricRecord, later: "Circumstances", new: MetricRecord) -> list[str]:
        """What changed from this run's metric `old` to the `later` run's `new`."""
        found = []
        if (old.benchmark, old.name) != (new.benchmark, new.name):
            found.append(f"measured by: {old.benchmark} → {new.benchmark}")
        elif old.options != new.options:
            found += changed({"options": old.options}, {"options": new.options})
        elif old.settings and new.settings and old.settings != new.settings:
            found += switched(self._of(old), later._of(new))
            found = found or ([] if new.physical else switched(self.idle, later.idle) or ["its circuits"])
        if length := _LENGTHS.get(QUANTITIES[new.quantity].gate if new.quantity in QUANTITIES else ""):
            found += [one for one in switched(self.gates, later.gates) if one.partition(":")[0] == length]
        return found

    def _of(self, metric: MetricRecord) -> dict[str, str]:
        if (measured := self._measurements.get(metric.measurement)) is None or not measured.member:
            return {}
        member = measured.member
        return {
            "measured on": member if len(member) <= _LONGEST_NAME else f"{member.count('-') + 1} qubits",
            "beside other cases": "yes" if measured.simultaneous else "no",
            **measured.design,
            **self._options,
        }
