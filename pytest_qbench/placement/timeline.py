"""Give a circuit's gates their steps. A delay holds up its own qubit, and runs beside the others' gates.

Gates are played in layers, so such a delay ends at the nearest layer: it may be up to half a CZ shorter than asked.
That lets a scheduler's padding cost nothing. A delay beside which no gate is played is exact.
"""

from collections import deque
from collections.abc import Container, Sequence
from typing import Any, NamedTuple

import numpy as np

# (name, qubits, matrix, µs), as `unroll` makes them.
_Operation = tuple[Any, ...]


class LayerLengths(NamedTuple):
    """How long a layer of pulses and a layer of CZs take, in µs."""

    prx_us: float
    cz_us: float


USUAL_PACE = LayerLengths(0.04, 0.06)


class Timeline:
    """A step is a layer of one-qubit gates, then one of CZs, then a wait of all qubits.

    Attributes:
        gates: The matrix at each (step, qubit) that has one.
        partners: The other qubit at each (step, qubit) that has a CZ.
        waits: The µs after each step that has a wait: what delays need beyond the time that others' gates take.
    """

    def __init__(self, width: int, pace: LayerLengths) -> None:
        self.gates: dict[tuple[int, int], np.ndarray] = {}
        self.partners: dict[tuple[int, int], int] = {}
        self.waits: dict[int, float] = {}
        self._pace = pace
        # The earliest step for each qubit's next one-qubit gate, and for its next CZ.
        self._next_gate, self._next_cz = [0] * width, [0] * width
        self._pulsed: set[int] = set()
        self._entangled: set[int] = set()
        self._queues: list[deque[_Operation]] = [deque() for _ in range(width)]
        self._resting: dict[int, float] = {}  # how long each qubit's present delay is

    @property
    def depth(self) -> int:
        """The number of steps. The last has no CZ and no wait."""
        return max(self._next_cz) + 1

    def fill(self, operations: Sequence[_Operation]) -> None:
        """Place all operations, whose qubits are numbered from 0."""
        for operation in operations:
            qubits = operation[1]
            if any(self._queues[qubit] for qubit in qubits) or (operation[0] == "delay" and qubits):
                for qubit in qubits:
                    self._queues[qubit].append(operation)
            elif qubits:
                self._place(operation)
        self._advance(range(len(self._queues)))
        step, now, ends = 0, 0.0, dict[int, float]()
        while self._resting:
            self._pass_short(step, ends)
            now = self._close(step, now, ends)
            step += 1

    def _place(self, operation: _Operation) -> None:
        name, qubits, matrix, _ = operation
        next_gate, next_cz = self._next_gate, self._next_cz
        if matrix is not None:
            qubit = qubits[0]
            place = next_gate[qubit], qubit
            self.gates[place] = matrix @ self.gates[place] if place in self.gates else matrix
            next_cz[qubit] = next_gate[qubit]
            self._pulsed.add(place[0])
            return
        step = max(next_cz[qubit] for qubit in qubits)
        if name == "cz":
            self._entangled.add(step)
            for qubit, partner in (qubits, qubits[::-1]):
                self.partners[step, qubit] = partner
                next_gate[qubit] = next_cz[qubit] = step + 1
        else:  # a barrier, or what is not unitary: later one-qubit gates must not merge with earlier ones
            busy = any((step, qubit) in self.gates or next_gate[qubit] > step for qubit in qubits)
            for qubit in qubits:
                next_gate[qubit], next_cz[qubit] = step + 1 if busy else step, step

    def _advance(self, qubits: Sequence[int]) -> None:
        """Place all that these qubits lead to, as far as no delay holds it up."""
        pending = list(qubits)
        while pending:
            qubit = pending.pop()
            queue = self._queues[qubit]
            while queue and queue[0][0] == "delay":
                self._resting[qubit] = self._resting.get(qubit, 0.0) + queue.popleft()[3]
            if queue and all(
                self._queues[one][0] is queue[0] and one not in self._resting for one in reversed(queue[0][1])
            ):
                self._place(operation := queue[0])
                for one in operation[1]:
                    self._queues[one].popleft()
                pending += operation[1]

    def _pass_short(self, step: int, begun: Container[int]) -> None:
        """Let other qubits' CZs in this step stand for the short delays that begin in it."""
        while step in self._entangled and (
            short := [
                qubit
                for qubit, rest in self._resting.items()
                if rest <= self._pace.cz_us / 2 and self._next_cz[qubit] == step and qubit not in begun
            ]
        ):
            for qubit in short:
                del self._resting[qubit]
                self._place(("barrier", [qubit], None, 0.0))
            self._advance(short)

    def _close(self, step: int, start: float, ends: dict[int, float]) -> float:
        """End the delays that can end after a step which begins at `start`, and return when the next begins.

        `ends` has the time at which each delay that has begun is over.
        """
        pulses_end = start + self._pace.prx_us * (step in self._pulsed)
        czs_end = pulses_end + self._pace.cz_us * (step in self._entangled)
        for qubit in self._resting.keys() - ends.keys():
            free = self._next_gate[qubit]
            if free <= step:
                ends[qubit] = (pulses_end if (step, qubit) in self.gates else start) + self._resting[qubit]
            elif free == step + 1 and (free, qubit) not in self.gates:
                after_pulse = (step, qubit) in self.gates and (step, qubit) not in self.partners
                ends[qubit] = (pulses_end if after_pulse else czs_end) + self._resting[qubit]
        left = {qubit: round(end - czs_end, 9) for qubit, end in ends.items()}
        others_go_on = step + 1 in self._pulsed or step + 1 in self._entangled or len(ends) < len(self._resting)
        slack = self._pace.cz_us / 2
        over = sorted(one for one, rest in left.items() if rest <= slack and (rest < self._resting[one] - 1e-9))
        wait = 0.0
        if others_go_on:
            over = sorted(one for one, rest in left.items() if rest <= slack)
        elif left and not over:
            over = sorted(one for one, rest in left.items() if rest <= min(left.values()) + slack)
            wait = self.waits[step] = max(left[one] for one in over)
        for qubit in over:
            del ends[qubit], self._resting[qubit]
            self._next_gate[qubit] = self._next_cz[qubit] = step + 1
        self._advance(over)
        return czs_end + wait
