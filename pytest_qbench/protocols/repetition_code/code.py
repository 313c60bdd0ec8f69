"""A repetition code's memory experiment, as circuits for the device and as a Stim circuit with detectors."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pytest_qbench.circuits.batch import MEASURE, NO_GATE, RESET, CircuitBatch, measurement_name
from pytest_qbench.protocols.estimators.patch_circuits import FLIP_Y, HALF_Y, REST, opposite

_PULSES = {"Y": FLIP_Y, "SQRT_Y": HALF_Y, "SQRT_Y_DAG": opposite(HALF_Y)}


class Check(NamedTuple):
    """The positions of an ancilla, and of the two data qubits whose parity it reads."""

    ancilla: int
    left: int
    right: int


class _Step(NamedTuple):
    """Pulses by qubit, under Stim's names; then CZs; then an action on some qubits."""

    pulses: dict[int, str]
    czs: tuple[tuple[int, int], ...] = ()
    action: int = 0
    on: tuple[int, ...] = ()


@dataclass(frozen=True)
class Code:
    """Data qubits and ancillas take turns along the `qubits`. An even number of qubits ends in one shared ancilla.

    Attributes:
        qubits: Their names.
        of_phases: Whether it protects against phase flips, and not against bit flips.
        resets: Whether an ancilla is reset after each measurement. If not, the next parity adds to its state.
        shortened: Whether its first and last data qubit are left alone. A single one that remains is only flipped,
            while the ancillas are measured for as long as before.
    """

    qubits: tuple[str, ...]
    of_phases: bool
    resets: bool
    shortened: bool = False

    @property
    def shares_ancilla(self) -> bool:
        return len(self.qubits) % 2 == 0

    @property
    def data(self) -> range:
        """The data qubits' positions."""
        every = range(len(self.qubits) - 1) if self.shares_ancilla else range(0, len(self.qubits), 2)
        return every[1:-1] if self.shortened else every

    @property
    def checks(self) -> list[Check]:
        last = len(self.qubits) - 1
        return [Check(last if self.shares_ancilla else at + 1, at, at + self.data.step) for at in self.data[:-1]]

    def _steps(self, rounds: int) -> Iterator[_Step]:
        """Every data qubit is flipped between two measurements, so that T1 favours neither of its states."""
        every = self.checks or replace(self, shortened=False).checks
        turns = [[check] for check in every] if self.shares_ancilla else [every]
        into_basis = [_Step(dict.fromkeys(self.data, "SQRT_Y"))] if self.of_phases else []
        yield from into_basis
        for checks in turns * rounds:
            ancillas = tuple(check.ancilla for check in checks)
            if not self.checks:
                yield _Step(dict.fromkeys(self.data, "Y"), (), MEASURE, ancillas)
                if self.resets:
                    yield _Step({}, (), RESET, ancillas)
                continue
            turned = [at for check in checks for at in check[1:] if self.of_phases]
            halves = dict.fromkeys(turned, "SQRT_Y")
            opening = dict.fromkeys(self.data, "Y") | halves | dict.fromkeys(ancillas, "SQRT_Y")
            yield _Step(opening, tuple((check.ancilla, check.left) for check in checks))
            yield _Step({}, tuple((check.ancilla, check.right) for check in checks))
            yield _Step(halves | dict.fromkeys(ancillas, "SQRT_Y_DAG"), (), MEASURE, ancillas)
            if self.resets:
                yield _Step({}, (), RESET, ancillas)
        yield from into_basis

    def circuits(self, rounds: int, prepared: np.ndarray) -> CircuitBatch:
        """One for each string of bits prepared[circuit, qubit], of which the data qubits' count."""
        steps = [_Step({}), *self._steps(rounds)]
        gates = np.tile([*REST, 0.0], (len(prepared), len(steps), len(self.qubits), 1))
        partners, actions = np.full(gates.shape[1:3], NO_GATE), np.zeros(gates.shape[1:3], np.int8)
        for number, step in enumerate(steps):
            for qubit, name in step.pulses.items():
                gates[:, number, qubit, :2] = _PULSES[name]
            for pair in step.czs:
                partners[number, list(pair)] = pair[::-1]
            actions[number, list(step.on)] = step.action
        gates[:, 0, list(self.data), :2] = np.where(prepared[:, list(self.data), None], FLIP_Y, REST)
        return CircuitBatch.from_gates(self.qubits, gates, partners, actions=actions)

    def stim_circuit(self, rounds: int) -> tuple[Any, list[str]]:
        """The circuit, whose sweep bits are the prepared ones, and the name of each of its measurements in our counts.

        Its detectors come round by round, and then once more for the final readout.
        """
        import stim

        lines = [f"CX sweep[{qubit}] {qubit}" for qubit in self.data]
        names: list[str] = []
        history: dict[int, list[int]] = defaultdict(list)
        parities: list[set[int]] = []  # check by check and round by round: the measurements that add up to each
        for step in self._steps(rounds):
            lines += [*(f"{name} {qubit}" for qubit, name in step.pulses.items()), "TICK"]
            lines += [f"CZ {a} {b}" for a, b in step.czs]
            lines += [f"{'M' if step.action == MEASURE else 'R'} {qubit}" for qubit in step.on]
            lines.append("TICK")
            for qubit in step.on if step.action == MEASURE else ():
                history[qubit].append(len(names))
                parities.append(set(history[qubit][-1 if self.resets else -2 :]))
                names.append(measurement_name(self.qubits[qubit], len(history[qubit])))
        final = {qubit: len(names) + qubit for qubit in range(len(self.qubits))}
        names += self.qubits
        lines.append("M " + " ".join(map(str, final)))
        parities += [{final[check.left], final[check.right]} for check in self.checks]
        count = len(self.checks)
        for at, parity in enumerate(parities if count else ()):
            changed = parity ^ (parities[at - count] if at >= count else set())
            lines.append("DETECTOR " + " ".join(f"rec[{one - len(names)}]" for one in sorted(changed)))
        lines.append(f"OBSERVABLE_INCLUDE(0) rec[{final[self.data[0]] - len(names)}]")
        return stim.Circuit("\n".join(lines)), names
