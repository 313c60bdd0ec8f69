"""A third qubit that a CZ depends on, where it is outside the pair's group and so has to be a classical bit.

If only π pulses follow the CZ, the bit is traced back from what the qubit measured in that shot, which keeps the two
correlated. If only π pulses came before, it is traced from |0⟩. Otherwise it is 1 in half of the shots.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.parts import Place
from pytest_qbench.devices.emulators.context import cz_rows, spectator_terms
from pytest_qbench.devices.emulators.control import ControlStack

# A pulse whose angle has a smaller sine takes a bit to a bit, nearly.
_NEARLY_A_FLIP = 0.3
# Each one doubles the cases that a circuit is simulated for.
_MOST_TRACED_BACK = 8


class Cases(NamedTuple):
    """The ways in which the spectators act on a group's circuits. Each is simulated as a circuit of its own.

    Attributes:
        circuit: The rising index [case] of each one's circuit.
        of_shot: The case [circuit, shot] that each shot is in.
        phases: The radians [row] that the |1…1⟩ of some qubits gains in the CZ layers of all the cases' rows.
    """

    circuit: np.ndarray
    of_shot: np.ndarray
    phases: dict[Place, np.ndarray]


def cases_of(
    circuits: CircuitBatch,
    spectators: Sequence[str],
    angles: np.ndarray,
    measured: np.ndarray,
    control: ControlStack,
    rngs: Sequence[np.random.Generator],
) -> Cases:
    """Sort the shots of a group's circuits by what its spectators do in them.

    Args:
        circuits: On the group's qubits.
        spectators: The qubits outside.
        angles: Of their pulses [row, spectator], or NaN.
        measured: Those qubits' final bits [circuit, shot, spectator], or −1 where they are not known.
        control: The faults.
        rngs: A stream for each circuit.
    """
    targets, weights = _weights(circuits, {qubit: at for at, qubit in enumerate(spectators)}, control)
    mixes, flips = np.abs(np.sin(angles)) > _NEARLY_A_FLIP, np.cos(angles) < -0.5
    felt = np.abs(weights).sum(axis=2) > 0
    owners: list[int] = []
    of_shot, phases = np.empty(measured.shape[:2], int), []
    for index, (rows, rng) in enumerate(zip(circuits.rows(), rngs, strict=True)):
        bits, pattern = _bits(mixes[rows], flips[rows], felt[rows], measured[index], rng)
        found: dict[bytes, int] = {}
        case_of_pattern = []
        for own in np.einsum("prs,rst->prt", bits, weights[rows]).round(9):
            case_of_pattern.append(found.setdefault(own.tobytes(), len(owners)))
            if case_of_pattern[-1] == len(owners):
                owners.append(index)
                phases.append(own)
        of_shot[index] = np.array(case_of_pattern)[pattern]
    return Cases(np.array(owners), of_shot, dict(zip(targets, np.concatenate(phases).T, strict=True)))


def _weights(circuits: CircuitBatch, column: dict[str, int], control: ControlStack) -> tuple[list[Place], np.ndarray]:
    """The qubits or pairs that gain a phase, and how many radians [row, spectator, target] each excited one adds."""
    terms = [term for term in spectator_terms(control) if term[2] in column and circuits.column.keys() >= set(term[0])]
    targets = sorted({turned for _, turned, _, _ in terms})
    weights = np.zeros((len(circuits.pulses), len(column), len(targets)))
    for pair, turned, third, size in terms:
        weights[cz_rows(circuits, pair), column[third], targets.index(turned)] += size
    return targets, weights


def _bits(
    mixes: np.ndarray, flips: np.ndarray, felt: np.ndarray, measured: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """One circuit's patterns of bits [pattern, row, spectator] at its CZs, and the pattern [shot] of each shot.

    The first three are [row, spectator]: whether a pulse makes a superposition, whether it flips the bit, and whether
    the step's CZs depend on the qubit. `measured` is [shot, spectator].
    """
    mixed, flipped = mixes.cumsum(axis=0), flips.cumsum(axis=0) % 2 == 1
    traced = felt & (mixed == mixed[-1]) & (measured[0] >= 0)
    traced &= traced.any(axis=0).cumsum() <= _MOST_TRACED_BACK
    guessed, read = felt & ~traced & (mixed > 0), traced.any(axis=0)
    halves = np.arange(len(measured)) % 2 * guessed.any()
    codes = halves + measured[:, read] @ (2 << np.arange(read.sum()))
    _, shots, pattern = np.unique(codes, return_index=True, return_inverse=True)
    guess = (rng.random(len(read)) < 0.5) ^ (halves[shots, None] == 1)
    start = (measured[shots] == 1) ^ flipped[-1]
    return flipped ^ (traced & start[:, None]) ^ (guessed & guess[:, None]), pattern
