"""Name what differed between two measurements of one metric."""

from collections.abc import Mapping

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import natural_order, place_name
from pytest_qbench.devices.claims import implementations
from pytest_qbench.protocols.interface.quantities import QUANTITIES
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord

_LENGTHS = {"prx": "PRX length", "cz": "CZ length", "idle": "CZ length"}
_LONGEST_NAME = 40
# The key that marks a run which recorded each place's own length. A place without a key then has its gate's usual one.
_BY_PLACE = "lengths by place"
_OF = " of "
_MOST_PLACES = 3
_PULSES = "prx implementation"


def gates_of(run: RunRecord) -> dict[str, str]:
    """Each gate's implementation and length, as far as the run recorded them."""
    stated = [gate for gate in ("prx", "cz") if f"{gate}_ns" in run.device.model_fields_set]
    lengths = {_LENGTHS[gate]: f"{getattr(run.device, f'{gate}_ns'):.6g} ns" for gate in stated}
    if own := run.device.lengths:
        lengths[_BY_PLACE] = "recorded"
        for qubit, (half, flip, *_) in own.qubits.items():
            lengths[_length_of("prx", (qubit,))] = f"{half:.6g} ns" + (f" (π: {flip:.6g} ns)" if flip != half else "")
        lengths |= {_length_of("cz", tuple(name.split("-"))): f"{time:.6g} ns" for name, time in own.couplers.items()}
    return implementations(run.claimed) | lengths


def _length_of(gate: str, place: Place) -> str:
    """Such as "CZ length of QB1-QB3"."""
    return _LENGTHS[gate] + _OF + place_name(sorted(place, key=natural_order))


def _is_of_place(key: str) -> bool:
    return _OF in key and key.partition(_OF)[0] in _LENGTHS.values()


def _length(gates: Mapping[str, str], key: str) -> str:
    """A place's own, or else its gate's usual one."""
    return gates.get(key) or gates.get(key.partition(_OF)[0], "")


def changed(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """Such as "CZ length: 80 ns → 76 ns", for each key whose text differs."""
    keys = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    return [f"{key}: {old.get(key) or 'none'} → {new.get(key) or 'none'}" for key in keys]


def switched(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """The same for what both have recorded."""
    common = [key for key in old if key in new and not _is_of_place(key)]
    found = changed({key: old[key] for key in common}, {key: new[key] for key in common})
    if _BY_PLACE not in common:
        return found
    places = list(filter(_is_of_place, {**old, **new}))
    before, after = ({key: _length(gates, key) for key in places} for gates in (old, new))
    moved = changed(before, after)
    if len(moved) > _MOST_PLACES:
        moved[_MOST_PLACES - 1 :] = [f"the lengths of {len(moved) - _MOST_PLACES + 1} more gates"]
    return found + moved


class Circumstances:
    """How one run measured its metrics."""

    def __init__(self, run: RunRecord) -> None:
        self.gates, self.idle = gates_of(run), {"idle gate": run.device.idle or "id or the default delay"}
        self._options = {"run options": run.device.unusual_options}
        self._pulses = run.device.pulses
        self._measurements = {measured.key: measured for measured in run.measurements}

    def switched(self, later: "Circumstances") -> list[str]:
        """The gates that the `later` run played otherwise."""
        return switched(self.gates | self.idle, later.gates | later.idle)

    def differences(self, old: MetricRecord, later: "Circumstances", new: MetricRecord) -> list[str]:
        """What changed from this run's metric `old` to the `later` run's `new`."""
        found, pulses = [], self._other_pulses(later) if old.settings != new.settings else []
        if (old.benchmark, old.name) != (new.benchmark, new.name):
            found.append(f"measured by: {old.benchmark} → {new.benchmark}")
        elif old.options != new.options:
            found += changed({"options": old.options}, {"options": new.options})
        elif old.settings and new.settings and old.settings != new.settings:
            found += switched(self._of(old), later._of(new))
            if not (found or new.physical):
                found = switched(self.idle, later.idle) or ([] if pulses else ["its circuits"])
        return found + pulses + self._other_length(later, new)

    def _other_pulses(self, later: "Circumstances") -> list[str]:
        if self._pulses == later._pulses:
            return []
        # A run on `sx` that says nothing of its pulses played each as two.
        return changed(*({_PULSES: one._pulses or one.gates.get(_PULSES, "two sx")} for one in (self, later)))

    def _other_length(self, later: "Circumstances", metric: MetricRecord) -> list[str]:
        """Of the gate that the metric speaks of: on its own place, if both runs recorded that."""
        gate = QUANTITIES[metric.quantity].gate if metric.quantity in QUANTITIES else ""
        if gate not in _LENGTHS:
            return []
        by_place = gate != "idle" and _BY_PLACE in self.gates and _BY_PLACE in later.gates
        key = _length_of(gate, metric.qubits) if by_place else _LENGTHS[gate]
        before, after = _length(self.gates, key), _length(later.gates, key)
        return changed({_LENGTHS[gate]: before}, {_LENGTHS[gate]: after}) if before and after else []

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
