"""Try a new adapter in a few hundred shots, on circuits whose answers tell the usual slips apart."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.pulses import QUARTER, prx
from pytest_qbench.devices.claims import Claim, claimed_median
from pytest_qbench.devices.info import DeviceInfo

SHOTS = 24
_MOST_QUBITS = 8
_SHORT_US, _LONG_US, _LONGEST_US = 0.096, 512.0, 100_000.0
# A share of ones is wrong if it is further than this from the right one. Sound qubits are misread far less often.
_OFF = 0.3
_FLIP, _HALF, _REST = (np.pi, 0.0), (QUARTER, 0.0), (np.nan, 0.0)
# Each circuit's pulses, as (angle, phase), for all qubits alike.
_ANGLES = [[_FLIP], [_FLIP, _FLIP], [_HALF, _HALF], [(np.pi / 3, 0.0)] * 3]
_PHASES = [[_HALF, (QUARTER, -np.pi)], [(QUARTER, QUARTER), (QUARTER, -QUARTER)], [_HALF, (np.pi, QUARTER), _HALF]]
_PHASES += [[_HALF, (QUARTER, turn * np.pi)] for turn in (0.8, -0.1)]
# What an adapter may make of a number in radians.
_UNITS = {
    "are taken for degrees, and they are radians": np.pi / 180,
    "are turned into degrees, where the stack wants radians": 180 / np.pi,
    "are taken for turns, and they are radians": 2 * np.pi,
    "are taken for multiples of π, and they are radians": np.pi,
    "are doubled": 2.0,
    "are halved": 0.5,
    "are ignored": 0.0,
}


@dataclass(frozen=True)
class Finding:
    """Of the check of this `title`. `passed` is None if it could not be made."""

    title: str
    passed: bool | None
    words: str


class AdapterTrial:
    """The `batches` to play `SHOTS` times each, and what their counts say."""

    def __init__(self, device: DeviceInfo, claims: Sequence[Claim]) -> None:
        out = set(device.uncalibrated)
        usable = [qubit for qubit in device.qubits if (qubit,) not in out]
        self._qubits = qubits = tuple(usable[:_MOST_QUBITS])
        pairs = (pair for pair in device.couplers if pair not in out and set(usable).issuperset(pair))
        self._pair = next(pairs, None)
        self._long_us = max(_LONG_US, 2 * (claimed_median(claims, "t1_us") or 0))
        # No reordering of the circuits or the qubits, and no inversion, turns this table into itself.
        numbers = np.arange(len(qubits))
        self._flips = np.array([numbers >= 0, numbers < 0, numbers < 0, *(numbers >> bit & 1 == 0 for bit in range(3))])
        patterns = [[np.where(row[:, None], _FLIP, _REST)] for row in self._flips]
        self.batches = {"bits": _batch(qubits, patterns), "pulses": _batch(qubits, [*_ANGLES, *_PHASES])}
        if len(qubits) > 1:  # measured in another order than the device's, and not all of them
            self.batches["order"] = _batch((qubits[-1], qubits[0]), [[np.array([_FLIP, _REST])]])
        if self._pair:
            both = [[np.array([control, _HALF]), np.array([_REST, (QUARTER, -np.pi)])] for control in (_REST, _FLIP)]
            partners = np.array([[1, 0], [NO_GATE, NO_GATE]] * 2, np.int16)
            self.batches["cz"] = replace(_batch(self._pair, both), partners=partners)
        if device.can_wait and self._long_us <= _LONGEST_US:
            delays = np.array([_SHORT_US, self._long_us])
            self.batches["delays"] = replace(_batch(qubits, [[_FLIP]] * 2), delays=delays)

    @property
    def shots(self) -> int:
        return SHOTS * sum(map(len, self.batches.values()))

    def findings(self, counts: Sequence[Counts]) -> Iterator[Finding]:
        """From each batch's counts. After a slip that spoils the later checks, those are left out."""
        ones = {
            name: own.on(batch.qubits).ones() for (name, batch), own in zip(self.batches.items(), counts, strict=True)
        }
        checks: dict[str, Callable[[], str | None]] = {
            "bits": lambda: self._bits(ones),
            "angles": lambda: _misplayed("angles", _ANGLES, 0, ones["pulses"][: len(_ANGLES)]),
            "phases": lambda: _misplayed("phases", _PHASES, 1, ones["pulses"][len(_ANGLES) :]),
        }
        # With wrong angles no bit is flipped, and so none can be followed.
        if np.median(ones["bits"][1:3]) < _OFF and _is_known_slip(checks["angles"]()) and self._is_in_order(ones):
            checks = {"angles": checks["angles"]}
        for title, check in checks.items():
            yield Finding(title, (slip := check()) is None, slip or _GOOD[title])
            if slip:
                return
        yield self._cz(ones.get("cz"))
        yield self._delays(ones.get("delays"), float(ones["bits"][0].mean()))

    def _is_in_order(self, ones: dict[str, np.ndarray]) -> bool:
        return not _fits(ones["bits"], self._flips[::-1])

    def _bits(self, ones: dict[str, np.ndarray]) -> str | None:
        seen, flips, order = ones["bits"], self._flips, ones.get("order")
        if _fits(seen, flips):
            if order is None or _fits(order, np.array([[1, 0]])):
                return None
            return "the bits come in the device's order: they must follow the order of the circuit's `measure`s"
        slips = {
            "the bits are reversed: the first `measure` must be the leftmost character": flips[:, ::-1],
            "0 and 1 are exchanged": ~flips,
            "0 and 1 are exchanged, and the bits are reversed": ~flips[:, ::-1],
        }
        if known := next((words for words, table in slips.items() if _fits(seen, table)), None):
            return known
        everything = np.concatenate([one for one in ones.values() if one.shape[1] == seen.shape[1]])
        if _is_shuffled(seen, flips, everything):
            return "the results do not come in the order of the circuits"
        odd = [qubit for qubit, *own in zip(self._qubits, seen.T, flips.T, strict=True) if not _fits(*own)]
        return f"the bits of {', '.join(odd)} do not follow what was prepared: check the wiring, and their calibration"

    def _cz(self, ones: np.ndarray | None) -> Finding:
        if ones is None or self._pair is None:
            return Finding("CZ", None, "the device offers no coupler today")
        name, flipped = "-".join(self._pair), ones[1, 1] - ones[0, 1]
        if flipped > 0.5 and ones[1, 0] - ones[0, 0] > 0.5:
            return Finding("CZ", True, f"it is played on {name}")
        if flipped < -0.5:
            return Finding("CZ", False, f"on {name} it leaves a Z rotation of about π: play its phase corrections")
        return Finding("CZ", False, f"on {name} it does not act as a CZ: it is ignored, or another gate is played")

    def _delays(self, ones: np.ndarray | None, at_once: float) -> Finding:
        if ones is None:
            return Finding("delays", None, "the device cannot wait, or its T1 is too long to show a delay")
        short, long = ones.mean(axis=1)
        if short < at_once / 2:
            return Finding("delays", False, f"{1000 * _SHORT_US:g} ns empty |1⟩, so they last too long: they are in ns")
        if long > 0.7 * at_once:
            words = f"|1⟩ outlasts {self._long_us:g} µs, so they are ignored or cut short: they are in ns"
            return Finding("delays", False, f"{words}. If T1 is that long, state it in `claimed`")
        return Finding("delays", True, "they are played")


_GOOD = {"bits": "they come in the right order", "angles": "they are in radians", "phases": "they are in radians"}
_UNKNOWN = "pulses do not give what their {} ask for: check the adapter, and the calibration"


def _batch(qubits: Sequence[str], circuits: Sequence[Sequence[object]]) -> CircuitBatch:
    """Each circuit is its steps' pulses: [2] for all qubits alike, or [qubit, 2]."""
    pulses = np.array([np.broadcast_to(np.array(step), (len(qubits), 2)) for steps in circuits for step in steps])
    offsets = np.cumsum([0, *map(len, circuits)])
    return CircuitBatch(tuple(qubits), pulses, np.full(pulses.shape[:2], NO_GATE, np.int16), offsets)


def _fits(ones: np.ndarray, expected: np.ndarray) -> bool:
    """Whether the shares ones[...] are nearer to expected[...] than to their opposites."""
    return bool((np.abs(ones - expected) < 0.5).all())


def _is_shuffled(seen: np.ndarray, flips: np.ndarray, everything: np.ndarray) -> bool:
    """Whether circuits that flip all qubits alike have wrong but clear results, and the right ones are elsewhere."""
    is_wrong = any(
        not _fits(one, row) and (np.abs(one - 0.5) > 0.2).all() for one, row in zip(seen[:3], flips, strict=False)
    )
    return is_wrong and all(any(_fits(one, row) for one in everything) for row in flips)


def _misplayed(what: str, circuits: list[list[tuple[float, float]]], axis: int, ones: np.ndarray) -> str | None:
    """The slip in the angles (axis 0) or the phases (1) that gives the shares ones[circuit, qubit], if any."""

    def distance(factor: float) -> float:
        scale = np.where(np.arange(2) == axis, factor, 1.0)
        played = [np.linalg.multi_dot([np.eye(2), *prx(*(np.array(own) * scale).T)[::-1]]) for own in circuits]
        return float(np.abs(np.abs(np.array(played)[:, 1, 0]) ** 2 - np.median(ones, axis=1)).max())

    if distance(1.0) < _OFF:
        return None
    words = min(_UNITS, key=lambda words: round(distance(_UNITS[words]), 1))
    return f"{what} {words}" if distance(_UNITS[words]) < _OFF else _UNKNOWN.format(what)


def _is_known_slip(slip: str | None) -> bool:
    return slip is not None and slip != _UNKNOWN.format("angles")
