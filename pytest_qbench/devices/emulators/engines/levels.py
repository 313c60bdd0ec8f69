"""A transmon's channels as matrices on the entries ρᵢⱼ of its density matrix, with |2⟩ where it can leak.

A channel on three levels is [9, 9], or [81, 81] on two transmons. `Entries` says which ρᵢⱼ can be non-zero at all, so
that a transmon without leakage costs 4 numbers, and one with incoherent leakage 5.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy.linalg import expm

from pytest_qbench.circuits.paulis import basis
from pytest_qbench.devices.emulators.noise import NoiseModel

LEVELS = 3
# Indices 3·i + j of ρᵢⱼ. The first four are the qubit's.
Entries = tuple[int, ...]
_QUBIT: Entries = (0, 1, 3, 4)
_WITH_POPULATION: Entries = (*_QUBIT, 8)
_WITH_COHERENCES: Entries = (*_WITH_POPULATION, 2, 5, 6, 7)
# In a CZ, |2⟩ gains a phase from the anharmonicity, and its partner's |1⟩ gains one that is not π. Both are arbitrary.
_PHASE_OF_TWO, _PHASE_BESIDE_TWO = 2.0, np.pi / 2


@dataclass(frozen=True)
class Relaxation:
    """A transmon's 1/T1 and rate of pure dephasing, per µs, and its excited population in equilibrium."""

    damping: float
    dephasing: float
    thermal: float


def entries_of(qubit: str, couplers: list[tuple[str, str]], noise: NoiseModel) -> Entries:
    """Those that a transmon needs under the CZs of these couplers."""
    partners = [other for pair in couplers if qubit in pair for other in pair]
    if any(noise.coherent_leakage.get((qubit, other)) for other in partners):
        return _WITH_COHERENCES
    leaks = noise.control.pulse_leakage.get((qubit,)) or any(noise.leakage.get((qubit, other)) for other in partners)
    return _WITH_POPULATION if leaks else _QUBIT


def restricted(channel: np.ndarray, *entries: Entries) -> np.ndarray:
    """A channel on one or two transmons, on these entries of each. The first one's are the more significant."""
    if len(entries) == 1:
        return channel[np.ix_(entries[0], entries[0])]
    (a, b), (c, d) = (np.divmod(own, LEVELS) for own in entries)
    kept = ((LEVELS * a[:, None] + c) * LEVELS**2 + LEVELS * b[:, None] + d).ravel()
    return channel[np.ix_(kept, kept)]


def of_kraus(*operators: np.ndarray) -> np.ndarray:
    """The channel with these Kraus operators."""
    return np.sum([np.kron(operator, operator.conj()) for operator in operators], axis=0)


def of_transfer_matrix(matrix: np.ndarray) -> np.ndarray:
    """A channel on qubits, matrix[4ⁿ, 4ⁿ], as one on transmons that leaves leaked states alone."""
    width = 1 if len(matrix) == 4 else 2
    size, paulis = 2**width, basis(width).reshape(len(matrix), -1)
    own = (paulis.T @ matrix @ paulis.conj() / size).reshape([size] * 4)
    inside = np.eye(LEVELS**width)[[0, 1] if width == 1 else [0, 1, 3, 4]].T  # [transmon level, qubit level]
    outside = np.eye(len(inside)) - inside @ inside.T
    # Coherence with a leaked state survives the part of the channel that is nearest to doing nothing.
    nearest = np.einsum("akbk->ab", own)
    nearest = inside @ nearest @ inside.T / np.sqrt(max(np.trace(nearest).real, 1e-12))
    both = np.kron(inside, inside)
    across = np.kron(nearest, outside) + np.kron(outside, nearest.conj())
    return both @ own.reshape(size**2, -1) @ both.T + across + np.kron(outside, outside)


@lru_cache(maxsize=2**15)
def relaxed(rates: Relaxation, duration: float, entries: Entries) -> np.ndarray:
    """The channel of so many µs of relaxation. |2⟩ decays to |1⟩ at twice the rate of |1⟩."""
    down = rates.damping * (1 - rates.thermal), rates.damping * rates.thermal, 2 * rates.damping, 2 * rates.dephasing
    return expm(restricted(np.tensordot(down, _dissipators(), axes=1), entries) * duration)


@cache
def _dissipators() -> np.ndarray:
    """[jump, 9, 9]: what 1 → 0, 0 → 1, 2 → 1 and dephasing do at unit rate."""
    same = np.eye(LEVELS)
    jumps = [*(np.outer(same[to], same[start]) for to, start in ((0, 1), (1, 0), (1, 2))), np.diag([0.0, 1, 2])]
    return np.array(
        [of_kraus(jump) - (np.kron(jump.T @ jump, same) + np.kron(same, jump.T @ jump)) / 2 for jump in jumps]
    )


def leaky_pulse(leakage: float) -> np.ndarray:
    """The channel [9, 9] in which |1⟩ and |2⟩ trade places. `leakage` is the chance averaged over |0⟩ and |1⟩."""
    up = np.sqrt(2 * leakage) * np.outer(np.eye(LEVELS)[2], np.eye(LEVELS)[1])
    return of_kraus(np.diag(np.sqrt([1, 1 - 2 * leakage, 1 - 2 * leakage])), up, up.T)


def noisy_cz(pair: tuple[str, str], noise: NoiseModel) -> np.ndarray:
    """The channel [81, 81] of a CZ with its leakage and its other noise, but without relaxation.

    Its calibration takes up the pair's static ZZ, so this undoes what that will add in the CZ's time.
    """
    phases = np.zeros((LEVELS, LEVELS))
    phases[1, 1] = np.pi + noise.static_zz.get(pair, 0.0) * noise.gate_time(pair)
    phases[2, :2] = phases[:2, 2] = _PHASE_OF_TWO, _PHASE_OF_TWO + _PHASE_BESIDE_TWO
    channel = of_kraus(np.diag(np.exp(1j * phases.ravel())))
    levels = np.eye(LEVELS**2)
    for order, leaked in ((pair, 6), (pair[::-1], 2)):  # the indices of |20⟩ and |02⟩; that of |11⟩ is 4
        up = np.outer(levels[leaked], levels[4])
        either = up @ up.T + up.T @ up
        if chance := 4 * noise.coherent_leakage.get(order, 0.0):
            channel = of_kraus(levels + (np.sqrt(1 - chance) - 1) * either + np.sqrt(chance) * (up - up.T)) @ channel
        if chance := 4 * noise.leakage.get(order, 0.0):
            kept = levels + (np.sqrt(1 - chance) - 1) * either
            channel = of_kraus(kept, np.sqrt(chance) * up, np.sqrt(chance) * up.T) @ channel
    return of_transfer_matrix(noise.channel("cz", pair)) @ channel
