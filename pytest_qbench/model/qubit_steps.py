"""What happens to one qubit in one step, as a matrix and its derivatives.

A qubit's state is five numbers: the population of |0⟩ and |1⟩ together, ⟨X⟩, ⟨Y⟩, ⟨Z⟩, and the population of |2⟩.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from pytest_qbench.model.parameters import QUBIT_KINDS, QUBIT_KINDS_OF

SIZE = 5
INSIDE, X, Y, Z, LEAKED = range(SIZE)
IDLE, MOVED = 1, 2
SLOW_DEPHASING = [kind.name for kind in QUBIT_KINDS].index("slow_dephasing")
GROUND = np.array([1.0, 0, 0, 1, 0])
RADIANS_PER_HZ_US = 2e-6 * np.pi
_PI_PULSE_FROM = 2.356  # just below 3π/4, which a circuit may hold
# f(x + ih) = f(x) + ih·f′(x) to the last digit for so small an h: a derivative with no difference to round.
_COMPLEX_STEP = 1e-30


class QubitSteps(NamedTuple):
    """Steps of single qubits; every field is an array [step]. A step is a wait and then a layer of pulses.

    Attributes:
        qubit: The qubit's position on the chip.
        wait: The µs since the last layer of pulses.
        idle: `IDLE` if the qubit spent the start of that wait in an idle gate, `MOVED` if in a resonator, or else 0.
        layer: The µs that the layer of pulses takes; 0 if there is none.
        pulsed: Whether the qubit gets a pulse in it.
        angle: That pulse's angle in radians. Without a pulse it is a turn that has no error, mostly 0.
        phase: Its phase in radians.
        first: Whether the qubit is prepared before the step.
        last: Whether it is read after it. The first two numbers of its state are then the chances of 0 and 1.
    """

    qubit: np.ndarray
    wait: np.ndarray
    idle: np.ndarray
    layer: np.ndarray
    pulsed: np.ndarray
    angle: np.ndarray
    phase: np.ndarray
    first: np.ndarray
    last: np.ndarray


# Parameters [..., step] by kind, and a function that makes matrices [..., step, 5, 5] of them.
_Values = dict[str, np.ndarray]
_Part = Callable[[QubitSteps, _Values], np.ndarray]


def matrices(steps: QubitSteps, values: np.ndarray) -> np.ndarray:
    """The steps' matrices [step, 5, 5] for each step's qubit's parameters, values[step, kind].

    Slow dephasing is left out, since what it does depends on the steps before.
    """
    factors = [part(steps, dict(zip(own, values.T[offsets], strict=True))) for part, own, offsets in _parts(values)]
    return reduce(np.matmul, reversed(factors))


def with_derivatives(steps: QubitSteps, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrices [step, 5, 5] for values[step, kind], and their derivatives [step, kind, 5, 5]."""
    # Both are [step, to, kind, from], so that one product moves the derivatives by all kinds through a part.
    whole, derivatives = _identities(values[:, 0]), np.zeros((len(values), SIZE, values.shape[1], SIZE))
    for part, own, offsets in _parts(values):
        nudged = values.T[offsets, None] + 1j * _COMPLEX_STEP * np.eye(len(own))[..., None]
        found = part(steps, dict(zip(own, nudged, strict=True)))
        factor, slopes = found[0].real.copy(), found.imag.transpose(1, 2, 0, 3).reshape(len(values), -1, SIZE)
        derivatives = (factor @ derivatives.reshape(len(values), SIZE, -1)).reshape(derivatives.shape)
        derivatives[:, :, offsets] += (slopes @ (whole / _COMPLEX_STEP)).reshape(len(values), SIZE, -1, SIZE)
        whole = factor @ whole
    return whole, derivatives.swapaxes(1, 2)


def _waiting(steps: QubitSteps, of: _Values) -> np.ndarray:
    noise = (steps.idle == IDLE) * of["idle_noise"] + (steps.idle == MOVED) * of.get("move_noise", 0.0)
    matrix = _free_evolution(of, steps.wait, -RADIANS_PER_HZ_US * of["detuning"] * steps.wait, noise)
    matrix[..., Z, Z] *= 1 - 2 * steps.first * of["thermal"]  # the preparation comes before
    return matrix


def _resting(steps: QubitSteps, of: _Values) -> np.ndarray:
    return rotation(steps.idle * of["idle_x"], steps.idle * of["idle_y"], 0 * of["idle_x"])


def _turning(steps: QubitSteps, of: _Values) -> np.ndarray:
    gain = 1 + of["amplitude"] + of["compression"] * 4 / 3 * (1 - (steps.angle / np.pi) ** 2)
    turn, phase = steps.angle * gain + of["nonlinearity"] * np.sin(2 * steps.angle), steps.phase
    if "axis" in of:
        turn, phase = turn + steps.angle * of["iq_gain"] * np.cos(2 * phase), phase - of["axis"] * np.cos(2 * phase) / 2
        turn, phase = np.where(steps.pulsed, turn, steps.angle), np.where(steps.pulsed, phase, steps.phase)
    return rotation(turn * np.cos(phase), turn * np.sin(phase), -RADIANS_PER_HZ_US * of["detuning"] * steps.layer)


def _pulse_noise(steps: QubitSteps, of: _Values) -> np.ndarray:
    size = np.abs(steps.angle)
    noise = of["pulse_noise"] + (size > _PI_PULSE_FROM) * of["pi_pulse_noise"] + (size < 1e-6) * of["zero_pulse_noise"]
    matrix = _free_evolution(of, steps.layer, steps.pulsed * of["pulse_phase"], steps.pulsed * noise)
    return _leaked(matrix, steps.pulsed * of["pulse_leakage"])


def _reading(steps: QubitSteps, of: _Values) -> np.ndarray:
    return np.where(steps.last[:, None, None], _readout(of["readout_0"], of["readout_1"]), np.eye(SIZE))


_DECAY = ("relaxation", "dephasing", "thermal")
# A step's parts in order, each with the kinds of parameter that it depends on.
_PARTS: dict[_Part, tuple[str, ...]] = {
    _waiting: (*_DECAY, "detuning", "idle_noise", "move_noise"),
    _resting: ("idle_x", "idle_y"),
    _turning: ("amplitude", "compression", "nonlinearity", "detuning", "iq_gain", "axis"),
    _pulse_noise: (*_DECAY, "pulse_phase", "pulse_noise", "pi_pulse_noise", "zero_pulse_noise", "pulse_leakage"),
    _reading: ("readout_0", "readout_1"),
}


def _parts(values: np.ndarray) -> Iterator[tuple[_Part, list[str], list[int]]]:
    """Those that a qubit with values[step, kind] has, with their kinds and where these stand."""
    names = [kind.name for kind in QUBIT_KINDS_OF[values.shape[1]]]
    for part, kinds in _PARTS.items():
        if own := [kind for kind in kinds if kind in names]:
            yield part, own, list(map(names.index, own))


def side_by_side(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The Kronecker products [n, 25, 25] of matrices [n, 5, 5]."""
    wide, tiled = first.repeat(SIZE, axis=2), np.tile(second, SIZE)
    return (wide[:, :, None] * tiled[:, None]).reshape(-1, SIZE**2, SIZE**2)


def rotation(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The matrices [..., 5, 5] of rotations by the vectors (x, y, z)[...] in radians. |2⟩ takes no part."""
    turned = np.moveaxis(bloch_rotation(x, y, z), (0, 1), (-2, -1))
    matrix = _identities(turned[..., 0, 0])
    matrix[..., X : Z + 1, X : Z + 1] = turned
    return matrix


def bloch_rotation(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The same on ⟨X⟩, ⟨Y⟩ and ⟨Z⟩ alone: [3, 3, ...]."""
    angle = np.sqrt(x * x + y * y + z * z + 1e-20)
    sin, cos = np.sin(angle / 2) / angle, np.cos(angle / 2)
    # The rotation's quaternion is (cos, *vector).
    matrix, vector, kept = np.empty((3, 3, *angle.shape), angle.dtype), (sin * x, sin * y, sin * z), cos * cos - 0.5
    for a, b, c in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        along, across = vector[a] * vector[b], cos * vector[c]
        matrix[a, a], matrix[a, b], matrix[b, a] = kept + vector[a] ** 2, along - across, along + across
    matrix *= 2
    return matrix


def _free_evolution(of: _Values, time: np.ndarray, phase: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Matrices [..., 5, 5]: depolarizing with the chance `noise`, a `phase` on |1⟩, and `time` µs of relaxation."""
    kept, settled = np.exp(-time * of["relaxation"]), 1 - 2 * of["thermal"]
    coherence = (1 - noise) * np.exp(-time * (of["relaxation"] / 2 + of["dephasing"]))
    matrix = _identities(kept)
    matrix[..., X, X] = matrix[..., Y, Y] = coherence * np.cos(phase)
    matrix[..., Y, X] = coherence * np.sin(phase)
    matrix[..., X, Y] = -matrix[..., Y, X]
    matrix[..., Z, Z], matrix[..., Z, INSIDE] = (1 - noise) * kept, settled * (1 - kept)
    # |2⟩ decays to |1⟩ twice as fast as |1⟩ does, and then goes on from there.
    matrix[..., LEAKED, LEAKED], matrix[..., INSIDE, LEAKED] = kept**2, 1 - kept**2
    matrix[..., Z, LEAKED] = settled * (1 - kept**2) - 2 * (1 + settled) * (kept - kept**2)
    return matrix


def _leaked(matrix: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """matrix[..., 5, 5], changed in place: afterwards |1⟩ and |2⟩ change places with twice the chance[...]."""
    moved = chance[..., None] * (matrix[..., INSIDE, :] - matrix[..., Z, :] - 2 * matrix[..., LEAKED, :])
    matrix[..., LEAKED, :] += moved
    matrix[..., INSIDE, :] -= moved
    matrix[..., Z, :] += moved
    matrix[..., X : Y + 1, :] *= (1 - chance)[..., None, None]
    return matrix


def _readout(misread_0: np.ndarray, misread_1: np.ndarray) -> np.ndarray:
    matrix = 0 * _identities(misread_0)
    matrix[..., 0, INSIDE], matrix[..., 0, Z] = (1 - misread_0 + misread_1) / 2, (1 - misread_0 - misread_1) / 2
    matrix[..., 0, LEAKED] = misread_1
    matrix[..., 1, :] = np.array([1, 0, 0, 0, 1]) - matrix[..., 0, :]
    return matrix


def _identities(like: np.ndarray) -> np.ndarray:
    flat = np.zeros((*like.shape, SIZE * SIZE), like.dtype)
    flat[..., :: SIZE + 1] = 1
    return flat.reshape(*like.shape, SIZE, SIZE)
