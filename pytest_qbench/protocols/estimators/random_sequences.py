"""Random sequences, which show a gate's whole error, whatever it is made of.

Between two gates come a π/2 pulse and a π pulse with random phases. On average these keep nothing of any Pauli, so a
coherent error that the model lacks adds up as noise does, and counts for its true infidelity. No pulse has the angle 0,
which some devices play and others do not.
"""

import numpy as np

from pytest_qbench.circuits.pulses import prx
from pytest_qbench.protocols.estimators.patch_circuits import REST, PatchCircuit, wrapped

# No pulse, then the four π/2 pulses, then the four π pulses: as (angle, phase) in radians.
_PULSES = np.array([REST, *((angle, quarter * np.pi / 2) for angle in (np.pi / 2, np.pi) for quarter in range(-2, 2))])
_UNITARIES = prx(*_PULSES.T)
_HALF, _FLIP = 1, 5  # where each angle's pulses start
_CZ_SIGNS = np.array([[1, 1], [1, -1]])
# Phases are multiples of this. Fifths of a turn lie on no binary grid, and the fit is quick only with few phases.
_PHASES = 20
_PHASE_STEP = 2 * np.pi / _PHASES


def random_sequences(
    rng: np.random.Generator, count: int, places: int, width: int, depth: int, *, gated: bool
) -> list[PatchCircuit]:
    """Circuits that would end in a known outcome, each place with pulses of its own.

    Args:
        rng: The random stream.
        count: The number of circuits. They aim at each outcome about equally often, so that leakage shows.
        places: The number of qubits or pairs that play them side by side.
        width: 1 for qubits, 2 for pairs.
        depth: The number of cycles of a π/2 and a π pulse. A pair's last cycle is the one that disentangles it.
        gated: Whether each cycle ends in an idle gate or a CZ.
    """
    kinds = np.tile([_HALF, _FLIP], depth - (width == 2))
    chosen = list(kinds[:, None, None] + rng.integers(4, size=(len(kinds), count * places, width)))
    gates = [gated and step % 2 == 1 for step in range(len(kinds))]
    # A single qubit is simulated as the first of a pair whose second stays in |0⟩, where a CZ does nothing.
    state = np.zeros((count * places, 2, 2), complex)
    state[:, 0, 0] = 1
    for pulses, gate in zip(chosen, gates, strict=True):
        state = _after(state, pulses, gate)
    if width == 2:
        chosen.append(_disentangling(rng, state))
        gates.append(True)
        state = _after(state, chosen[-1], True)
    bits = _outcomes(rng, count, places)[:, None] >> np.arange(width) & 1
    chosen.append(_aiming(rng, state, bits))
    pulses = _in_random_frames(rng, _PULSES[np.array(chosen)]).reshape(len(chosen), count, places, width, 2)
    return [
        PatchCircuit(pulses[:, index], np.array([*gates, False]), np.zeros(len(chosen)), outcome)
        for index, outcome in enumerate(bits.reshape(count, places, width))
    ]


def random_halves(rng: np.random.Generator, count: int, places: int, depth: int) -> list[PatchCircuit]:
    """The same for qubits that get only π/2 pulses, `depth` + 1 of them. The last two aim at the outcome."""
    phases = list(_PHASE_STEP * rng.integers(_PHASES, size=(depth - 1, count * places)))
    state = np.tile([[1.0 + 0j], [0.0]], (count * places, 1, 1))
    for phase in phases:
        state = prx(np.full(len(phase), np.pi / 2), phase) @ state
    # A pulse about the state's own azimuth takes it to the equator, and one across its azimuth to a pole.
    for turn in (0.0, np.pi * (_outcomes(rng, count, places) % 2 - 0.5)):
        across = state[:, 1, 0] * state[:, 0, 0].conj()
        phases.append(np.angle(np.where(np.abs(across) > 1e-6, across, 1.0)) + turn)
        state = prx(np.full(len(state), np.pi / 2), phases[-1]) @ state
    pulses = np.stack(np.broadcast_arrays(np.pi / 2, wrapped(np.array(phases))), axis=-1).reshape(
        -1, count, places, 1, 2
    )
    return [PatchCircuit(pulses[:, index], np.zeros(depth + 1, bool), np.zeros(depth + 1)) for index in range(count)]


def _outcomes(rng: np.random.Generator, count: int, places: int) -> np.ndarray:
    """Numbers [sequence] whose last two bits take each value about equally often on each place."""
    return rng.permuted(np.tile(np.arange(count)[:, None], places) + rng.integers(4, size=places), axis=0).ravel()


def _in_random_frames(rng: np.random.Generator, pulses: np.ndarray) -> np.ndarray:
    """pulses[step, ..., 2] with phases all round the circle, and the same outcomes.

    A π pulse whose phase is d larger also turns about Z by 2d. All later pulses follow that, and a CZ does not mind.
    """
    angles, phases = np.moveaxis(pulses, -1, 0)
    more = rng.integers(_PHASES, size=angles.shape) * (angles > 0.75 * np.pi)
    frames = rng.integers(_PHASES, size=angles.shape[1:]) + 2 * more.cumsum(axis=0) - more
    turned = wrapped(_PHASE_STEP * (np.rint(phases / _PHASE_STEP) + frames))
    return np.stack([angles, np.where(np.isnan(angles), 0.0, turned)], axis=-1)


def _after(state: np.ndarray, pulses: np.ndarray, cz: bool) -> np.ndarray:
    """The amplitudes state[sequence, first, second] after the pulses numbered pulses[sequence, qubit], and a CZ."""
    state = _UNITARIES[pulses[:, 0]] @ state
    if pulses.shape[1] == 2:
        state = state @ _UNITARIES[pulses[:, 1]].swapaxes(1, 2)
    return state * _CZ_SIGNS if cz else state


def _disentangling(rng: np.random.Generator, state: np.ndarray) -> np.ndarray:
    """Pulses [sequence, qubit] after which a CZ leaves a product state. One on the first qubit is always enough."""
    candidates = (_UNITARIES @ state[:, None]) * _CZ_SIGNS
    first = _any_of(rng, np.abs(np.linalg.det(candidates)) < 0.25)  # it is 1/2 for an entangled stabilizer state
    return np.stack([first, np.zeros_like(first)], axis=1)


def _aiming(rng: np.random.Generator, state: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """Pulses [sequence, qubit] that turn a product state[sequence, first, second] into bits[sequence, qubit]."""
    found = []
    for own, wanted in zip((state, state.swapaxes(1, 2)), bits.T, strict=False):
        chances = (np.abs(_UNITARIES @ own[:, None]) ** 2).sum(axis=-1)  # [sequence, pulse, bit]: 0, 1/2 or 1
        found.append(_any_of(rng, chances[np.arange(len(own)), :, wanted] > 0.75))
    return np.stack(found, axis=1)


def _any_of(rng: np.random.Generator, allowed: np.ndarray) -> np.ndarray:
    """One of the pulses [sequence] that allowed[sequence, pulse] marks, at random."""
    return (allowed * (1 + rng.random(allowed.shape))).argmax(axis=1)
