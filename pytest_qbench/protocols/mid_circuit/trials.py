"""A circuit is a string of short trials. Most read a qubit, do something, and read it again."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pytest_qbench.circuits.batch import MEASURE, NO_GATE, CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.protocols.estimators.patch_circuits import REST, Pulse
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.tallies import Tallies


class Sort(IntEnum):
    """What happens between a trial's first and last reading. Stored plans hold these numbers."""

    START = 1  # nothing; the qubit was freshly prepared in the level `variant`
    CHAIN = 2  # more readings; `variant` is twice the prepared level, plus 1 if a π pulse comes before the last
    KEEP = 3  # nothing
    FLIP = 4  # a π pulse
    FEEDBACK = 5  # a π pulse that depends on the first reading
    RESET = 6  # there is one reading, after a reset
    RELAY = 7  # π pulses that depend on the other qubit's readings; with `variant` 1, plain ones
    WATCH = 8  # the other qubit is measured; `variant` is twice a `NeighbourState`, plus 1 if it rests instead


class NeighbourState(IntEnum):
    """What a neighbour holds meanwhile: an axis through many measurements, or an axis or a Ramsey phase through one.

    The last two see how far Z is tilted towards X, and towards Y.
    """

    X, Y, Z, SHORT_Z, COSINE, SINE, SHORT_Y, TO_X, TO_Y = range(9)


class Trial(NamedTuple):
    """Qubits are positions, and readings count a qubit's mid-circuit measurements from 0.

    The last reading is inverted by each of the `other` qubit's readings `heard_from:heard_to` that gave 1.
    """

    sort: int
    variant: int
    qubit: int
    first: int
    last: int
    other: int = NO_GATE
    heard_from: int = 0
    heard_to: int = 0


class Script:
    """One circuit, written step by step. `readings` [qubit] counts each qubit's measurements so far."""

    def __init__(self, qubits: tuple[str, ...]) -> None:
        self._qubits, self.readings = qubits, np.zeros(len(qubits), int)
        self._steps: list[tuple[np.ndarray, float, np.ndarray, np.ndarray]] = []
        self.trials: list[Trial] = []

    def step(
        self,
        pulsed: Sequence[int] = (),
        pulse: Pulse = REST,
        then: Sequence[int] = (),
        *,
        action: int = MEASURE,
        sources: Sequence[int] | int = NO_GATE,
        delay: float = 0.0,
    ) -> None:
        """Pulse some qubits, perhaps only if their `sources` read 1; wait so many µs; `then` act on some."""
        width = len(self._qubits)
        pulses, actions, conditions = np.tile(REST, (width, 1)), np.zeros(width, np.int8), np.full(width, NO_GATE)
        pulses[list(pulsed)], conditions[list(pulsed)], actions[list(then)] = pulse, sources, action
        self.readings += actions == MEASURE
        self._steps.append((pulses, delay, actions, conditions))

    def note(self, sort: Sort, qubit: int, variant: int = 0, readings: int = 2, **further: int) -> None:
        """Add the trial that the qubit's last so many `readings` belong to."""
        count = int(self.readings[qubit])
        self.trials.append(Trial(sort, variant, qubit, count - readings, count - 1, **further))

    def circuit(self) -> CircuitBatch:
        pulses, delays, actions, conditions = map(np.array, zip(*self._steps, strict=True))
        partners, offsets = np.full(actions.shape, NO_GATE, np.int16), np.array([0, len(delays)])
        return CircuitBatch(self._qubits, pulses, partners, offsets, delays, actions, conditions)


def tallies_of(plan: Plan, counts: Counts, qubit: int) -> Tallies:
    """Of the trials that speak of this qubit, by (sort, variant), or for a `WATCH` by (sort, variant, neighbour).

    Each is a table [first reading, last reading]; that of a `CHAIN` is [reading, outcome].
    """
    return Tallies(_events(plan, counts, qubit))


def _events(plan: Plan, counts: Counts, qubit: int) -> Iterator[tuple[np.ndarray, dict[Hashable, np.ndarray]]]:
    table = Trial(*np.moveaxis(plan["trials"], -1, 0))
    is_own = (np.where(table.sort == Sort.WATCH, table.other, table.qubit) == qubit) & (np.asarray(table.sort) > 0)
    involved = np.unique(plan["trials"][is_own][:, [2, 5]])
    bits = {at: counts.midway(plan.circuits.qubits[at]) for at in involved[involved != NO_GATE].tolist()}
    for circuit, trials in enumerate(plan["trials"]):
        rows = slice(*counts.offsets[circuit : circuit + 2])
        events: dict[Hashable, np.ndarray] = defaultdict(lambda: np.zeros(1, np.int16))
        for trial in map(Trial._make, trials[is_own[circuit]].tolist()):
            own = bits[trial.qubit][rows, trial.first : trial.last + 1]
            if trial.sort == Sort.CHAIN:
                seen = np.eye(2, dtype=np.int16)[own]
            else:
                last = own[:, -1]
                if trial.heard_to:
                    last = last ^ np.bitwise_xor.reduce(
                        bits[trial.other][rows, trial.heard_from : trial.heard_to], axis=1
                    )
                seen = np.eye(4, dtype=np.int16)[2 * own[:, 0] + last].reshape(-1, 2, 2)
            name = (trial.sort, trial.variant, *([trial.qubit] if trial.sort == Sort.WATCH else []))
            events[name] = events[name] + seen
        yield counts.weights[rows], events
