"""How long a chip's gates take, and so how long each layer of a circuit is played."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.parts import Place

_SAME_ANGLE = 1e-6


@dataclass(frozen=True)
class Durations:
    """All in µs. A layer lasts as long as its slowest gate.

    Attributes:
        prx: Of a pulse on a qubit that has none of its own.
        cz: Of an idle gate, and of a CZ on a coupler that has none of its own.
        qubits: Each qubit's name, with its times for a pulse of π/2, of π, of any other angle, and of the angle 0.
        couplers: Each coupler's two qubits, with its CZ's time.
        skips_empty: Whether a layer without any pulse takes no time. If not, it takes `prx`.
        czs_at_once: The most CZs that are played at once. A layer with more takes several turns.
        visits: With a resonator, each qubit that has a MOVE, with the time of one there and back. `couplers` then
            has every pair, with its mover first.
    """

    prx: float
    cz: float
    qubits: tuple[tuple[str, float, float, float, float], ...] = ()
    couplers: tuple[tuple[str, str, float], ...] = ()
    skips_empty: bool = False
    czs_at_once: int | None = None
    visits: tuple[tuple[str, float], ...] = ()

    @staticmethod
    def from_tables(tables: Mapping[str, np.ndarray], qubits: Sequence[str]) -> "Durations":
        """The reverse of `tables`, for the same qubits in the same order. Other tables are ignored."""
        prx, cz = tables["durations"].tolist()
        pulses, czs = (tables.get(name, np.zeros(0)).tolist() for name in ("pulse_durations", "cz_durations"))
        return Durations(
            prx,
            cz,
            tuple((qubits[int(at)], half, flip, other, zero) for at, half, flip, other, zero in pulses),
            tuple((qubits[int(a)], qubits[int(b)], time) for a, b, time in czs),
            "skips_empty" in tables,
            int(tables["czs_at_once"][0]) if "czs_at_once" in tables else None,
            tuple((qubits[int(at)], time) for at, time in tables.get("visit_durations", np.zeros(0)).tolist()),
        )

    def tables(self, qubits: Sequence[str]) -> dict[str, np.ndarray]:
        """What holds for these qubits, as arrays for a plan. Each but "durations" [2] is there only if it is needed.

        "pulse_durations" [qubit, 5] and "cz_durations" [coupler, 3] have the rows of `qubits` and `couplers`, with
        positions in place of names.
        """
        at = {qubit: position for position, qubit in enumerate(qubits)}
        found: dict[str, Sequence[object]] = {
            "durations": [self.prx, self.cz],
            "pulse_durations": [(at[name], *times) for name, *times in self.qubits if name in at],
            "cz_durations": [(at[a], at[b], time) for a, b, time in self.couplers if a in at and b in at],
            "visit_durations": [(at[name], time) for name, time in self.visits if name in at],
            "skips_empty": [True] if self.skips_empty else [],
            "czs_at_once": [self.czs_at_once] if self.czs_at_once else [],
        }
        return {name: np.array(rows) for name, rows in found.items() if rows}

    def of_pulse(self, qubit: str, angle: float = np.pi / 2) -> float:
        """Of one by this angle, in radians."""
        return self._pulses(qubit)[int(_sort(np.array(angle)))]

    def of_gate(self, place: Place) -> float:
        """Of a qubit's idle gate, or of a coupler's CZ."""
        return self._czs.get(frozenset(place), self.cz)

    def of_visit(self, qubit: str) -> float:
        """Of a MOVE there and back; 0 without one."""
        return dict(self.visits).get(qubit, 0.0)

    def roles(self, pair: Place) -> tuple[str, str] | None:
        """The mover and the target of a pair's CZ, if that goes through a resonator."""
        return self._roles.get(frozenset(pair))

    @cached_property
    def _roles(self) -> dict[frozenset[str], tuple[str, str]]:
        return {frozenset(one[:2]): one[:2] for one in self.couplers if self.visits}

    def of_steps(self, circuits: CircuitBatch) -> tuple[np.ndarray, np.ndarray]:
        """The time [row] of each step's pulses, and that [row] of its CZs and idle gates."""
        angles, width = circuits.pulses[..., 0], len(circuits.qubits)
        pulsed = np.isfinite(angles)
        pulses = np.where(pulsed.any(axis=1), self.prx, 0.0 if self.skips_empty else self.prx)
        if self.qubits:
            table = np.array([self._pulses(qubit) for qubit in circuits.qubits])
            slowest = (table[np.arange(width), _sort(np.nan_to_num(angles))] * pulsed).max(axis=1)
            pulses = np.where(pulsed.any(axis=1), slowest, pulses)
        _, first, second = circuits.czs(with_idles=True)
        codes, which = np.unique(first * width + second, return_inverse=True)
        times = [self.of_gate((circuits.qubits[code // width], circuits.qubits[code % width])) for code in codes]
        gates = circuits.gate_times(np.array(times)[which], self.czs_at_once)
        if circuits.has_visits:
            gates += circuits.visiting() @ np.array(list(map(self.of_visit, circuits.qubits)))
        return pulses, gates

    def _pulses(self, qubit: str) -> tuple[float, ...]:
        return self._by_qubit.get(qubit) or (self.prx,) * 4

    @cached_property
    def _by_qubit(self) -> dict[str, tuple[float, ...]]:
        return {one[0]: one[1:] for one in self.qubits}

    @cached_property
    def _czs(self) -> dict[frozenset[str], float]:
        return {frozenset(one[:2]): one[2] for one in self.couplers}


def _sort(angles: np.ndarray) -> np.ndarray:
    """0 for π/2, 1 for π, 2 for another angle and 3 for none: [...]."""
    near = [np.abs(np.abs(angles) - angle) < _SAME_ANGLE for angle in (np.pi / 2, np.pi, 0.0)]
    return np.select(near, [0, 1, 3], 2)
