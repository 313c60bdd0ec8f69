"""Add a chip's errors to a Stim circuit, each as its Pauli twirl.

A layer ends at a TICK, or where a qubit is needed again. It lasts as long as its slowest operation, and the circuit's
other qubits rest meanwhile. Between its preparation and its first gate, and after its last measurement, a qubit is
perfect.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import stim

from pytest_qbench.errors import InputError
from pytest_qbench.placement.chip_errors import ChipErrors, QubitErrors

MAX_OPERATIONS = 1_000_000
_VIRTUAL, _ECHOES = ("I", "Z", "S", "S_DAG"), ("X", "Y")
# By two-qubit gate: for each qubit, the pulses that turn a CZ into it.
_DRESSED = {"CZ": (0, 0), "CX": (0, 2), "CY": (0, 2), "XCZ": (2, 0), "YCZ": (2, 0), "XCX": (2, 2), "YCY": (2, 2)}
_MEASURED, _PREPARING = ("M", "MX", "MY", "MR", "MRX", "MRY"), ("R", "RX", "RY")
_RESET = (*_PREPARING, "MR", "MRX", "MRY")


def with_noise(circuit: Any, errors: ChipErrors, names: Mapping[int, str]) -> Any:
    """A copy of the `stim.Circuit`, with its loops unrolled. `names` are the chip's qubits for Stim's."""
    if _size(circuit) > MAX_OPERATIONS:
        raise InputError(f"the Stim circuit unrolls to more than the limit of {MAX_OPERATIONS:,} operations")
    operations = [one for instruction in circuit.flattened() for one in _apart(instruction)]
    writer = _Writer(errors, names, {qubit: at for at, (_, qubits) in enumerate(operations) for qubit in qubits})
    for position, (instruction, qubits) in enumerate(operations):
        writer.add(position, instruction, qubits)
    return stim.Circuit("\n".join(writer.lines))


def _size(circuit: Any) -> int:
    return sum(
        one.repeat_count * max(_size(one.body_copy()), 1)
        if isinstance(one, stim.CircuitRepeatBlock)
        else 1 + len(one.targets_copy())
        for one in circuit
    )


def _apart(instruction: Any) -> Iterator[tuple[Any, list[int]]]:
    """Each of an instruction's operations, with the qubits that it keeps busy. Annotations and noise have none."""
    gate = stim.gate_data(instruction.name)
    if not (gate.is_unitary or gate.is_reset or gate.produces_measurements) or instruction.name.startswith(
        ("MPAD", "HERALD")
    ):
        yield instruction, []
    elif not (instruction.name in (*_DRESSED, *_MEASURED, *_RESET) or (gate.is_unitary and gate.is_single_qubit_gate)):
        raise InputError(f"the chip has no {instruction.name}: write it with one-qubit gates, CZ or CX, M and R")
    else:
        for group in instruction.target_groups():
            single = stim.CircuitInstruction(instruction.name, group, instruction.gate_args_copy())
            yield single, [target.qubit_value for target in group if target.qubit_value is not None]


def _decay(qubit: QubitErrors, time: float, kept: float = 1.0) -> tuple[float, float, float]:
    """The chances of X, Y and Z in so many µs. `kept` is the coherence that other causes leave."""
    flip = -math.expm1(-time / qubit.t1_us) / 4
    return flip, flip, max((1 - kept * math.exp(-time / qubit.t2_us)) / 2 - flip, 0.0)


class _Writer:
    """`ends` has the position of each qubit's last operation."""

    def __init__(self, errors: ChipErrors, names: Mapping[int, str], ends: Mapping[int, int]) -> None:
        known = {qubit.name: qubit for qubit in errors.qubits}
        for index in sorted(ends):
            if names.get(index) not in known:
                cause = f"{names[index]}, which has no measured errors" if index in names else "no qubit of the chip"
                raise InputError(f"Stim's qubit {index} stands for {cause}; say which it is with `qubits`")
        self._errors, self._ends, self.lines = errors, ends, list[str]()
        self._qubits = {index: known[names[index]] for index in ends}
        self._mid = {index: errors.mid_errors(qubit) for index, qubit in self._qubits.items()}
        self._czs = {frozenset(one[:2]): one[2] for one in errors.couplers}
        number, shifts = (
            {qubit.name: index for index, qubit in self._qubits.items()},
            {frozenset(one[:2]): one[2] for one in errors.static_zz},
        )
        self._neighbours = {
            index: {
                number[other]: shifts.get(frozenset((qubit.name, other)), 0.0)
                for other in errors.topology.neighbours[qubit.name]
                if other in number
            }
            for index, qubit in self._qubits.items()
        }
        self._live: set[int] = set()
        self._prepared: set[int] = set()
        self._busy: dict[int, float] = {}  # the µs of each qubit's operation in this layer
        # The µs for which a slow detuning has turned each qubit since its last gate. An echo turns it back.
        self._exposure: dict[int, float] = defaultdict(float)

    def add(self, position: int, instruction: Any, qubits: list[int]) -> None:
        name = instruction.name
        if name == "TICK" or not self._busy.keys().isdisjoint(qubits):
            self._end_layer()
        for qubit in sorted(set(qubits) - self._prepared if name not in _PREPARING else ()):
            self._noise("X_ERROR", self._mid[qubit].preparation, [qubit])
            self._prepared.add(qubit)
        is_swept = any(target.is_sweep_bit_target for target in instruction.targets_copy()) if qubits else False
        if not qubits or name in _VIRTUAL or is_swept:
            self.lines.append(str(instruction))
            return
        for qubit in qubits:
            self._turn(qubit, is_echo=name in _ECHOES)
        if name in (*_MEASURED, *_RESET):
            self._read_or_reset(instruction, qubits[0], is_last=self._ends[qubits[0]] == position)
            return
        self.lines.append(str(instruction))
        self._live.update(qubits)
        if len(qubits) == 2:
            self._entangled(qubits, _DRESSED[name])
        elif name in _DRESSED:  # a pulse on a condition. Its own error holds its wait.
            self._noise(
                f"{name[-1] if name[0] == 'C' else name[0]}_ERROR", self._mid[qubits[0]].feedback or 0.0, qubits
            )
            self._pulses(qubits[0], 0.5)
            self._busy[qubits[0]] = self._errors.prx_us + (self._errors.mid_circuit.feedback_us or 0.0)
        else:
            self._pulses(qubits[0], 1)
            self._busy[qubits[0]] = self._errors.prx_us

    def _noise(self, name: str, chance: float, qubits: list[int]) -> None:
        if chance > 1e-12:
            self.lines.append(f"{name}({min(chance, 0.5):.6g}) {' '.join(map(str, qubits))}")

    def _pulses(self, qubit: int, count: float) -> None:
        self._gate_error([qubit], count * self._errors.prx_us, 1.5 * count * self._qubits[qubit].prx)

    def _gate_error(self, qubits: list[int], time: float, chance: float) -> None:
        """A gate of so many µs errs with this chance: by decay as far as that goes, and then by any Pauli alike."""
        decays = [_decay(self._qubits[qubit], time) for qubit in qubits]
        decayed = sum(map(sum, decays))
        share = min(1.0, chance / decayed) if decayed else 0.0
        for qubit, own in zip(qubits, decays, strict=True):
            self._pauli(qubit, [share * one for one in own])
        self._noise(f"DEPOLARIZE{len(qubits)}", chance - share * decayed, qubits)

    def _pauli(self, qubit: int, chances: Sequence[float]) -> None:
        if any(chances):
            self.lines.append(f"PAULI_CHANNEL_1({', '.join(f'{one:.6g}' for one in chances)}) {qubit}")

    def _entangled(self, qubits: list[int], pulses: tuple[int, int]) -> None:
        pair = [self._qubits[qubit].name for qubit in qubits]
        if frozenset(pair) not in self._czs:
            raise InputError(
                f"Stim's qubits {qubits[0]} and {qubits[1]} are {' and '.join(pair)}, which have no measured coupler"
            )
        self._gate_error(qubits, self._errors.cz_us, 1.25 * self._czs[frozenset(pair)])
        for qubit, count in zip(qubits, pulses, strict=True):
            self._pulses(qubit, count)
            self._busy[qubit] = self._errors.cz_us + count * self._errors.prx_us

    def _read_or_reset(self, instruction: Any, qubit: int, *, is_last: bool) -> None:
        name, mid, able = instruction.name, self._mid[qubit], self._errors.mid_circuit
        flip, time = "Z_ERROR" if name.endswith("X") else "X_ERROR", 0.0
        if name.endswith(("X", "Y")):
            self._pulses(qubit, 1)
        if name in _MEASURED:
            # Half of a measurement's flips come before its outcome, and so are among its misreads too.
            wrong = max((self._qubits[qubit].readout if is_last else mid.readout) - mid.preparation, 0.0)
            early = 0.0 if is_last else min(mid.disturbance / 2, wrong)
            misread = wrong - early
            given = sum(instruction.gate_args_copy())
            self._noise(flip, early, [qubit])
            self.lines.append(
                str(stim.CircuitInstruction(name, instruction.targets_copy(), [misread + given - 2 * misread * given]))
            )
            self._noise(flip, 0.0 if is_last or name in _RESET else mid.disturbance - early, [qubit])
            time += able.measure_us or 0.0
        else:
            self.lines.append(str(instruction))
            self._noise(flip, 0.0 if qubit in self._prepared else mid.preparation, [qubit])
            self._prepared.add(qubit)
        if name in _RESET and (qubit in self._live or name in _MEASURED) and not is_last:
            self._noise(flip, mid.reset or 0.0, [qubit])
            time += able.reset_us or 0.0
        if time or qubit in self._live:
            for other in self._live.intersection(self._neighbours[qubit]) if not is_last else ():
                self._noise("Z_ERROR", 1.5 * (mid.spectator or 0.0), [other])
            self._busy[qubit] = time
        if is_last:
            self._live.discard(qubit)
        elif name != "R":
            self._live.add(qubit)

    def _turn(self, qubit: int, *, is_echo: bool) -> None:
        """Before a gate. Any but an echo makes an error of what a slow detuning has done."""
        time, own = self._exposure[qubit], self._qubits[qubit]
        self._exposure[qubit] = -time if is_echo else 0.0
        if not is_echo:
            kept = math.exp(-((own.spread * time) ** 2) / 2) * math.cos(own.detuning * time)
            self._noise("Z_ERROR", (1 - kept) / 2, [qubit])

    def _end_layer(self) -> None:
        longest = max(self._busy.values(), default=0.0)
        for qubit in sorted(self._live):
            if (time := longest - self._busy.get(qubit, 0.0)) > 0:
                # A neighbour is taken to be excited half of the time.
                kept = math.prod((1 + math.cos(rate * time)) / 2 for rate in self._neighbours[qubit].values())
                self._pauli(qubit, _decay(self._qubits[qubit], time, kept))
                self._exposure[qubit] += time
        self._busy.clear()
