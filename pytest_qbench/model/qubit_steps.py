"""What happens to one qubit in one step, as a matrix and its derivatives.

A qubit's state is five numbers: the population of |0⟩ and |1⟩ together, ⟨X⟩, ⟨Y⟩, ⟨Z⟩, and the population of |2⟩.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from pytest_qbench.model.parameters import QUBIT_KINDS_OF

SIZE = 5
INSIDE, X, Y, Z, LEAKED = range(SIZE)
IDLE, MOVED = 1, 2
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


def matrices(steps: QubitSteps, values: np.ndarray) -> np.ndarray:
    """The steps' matrices [..., step, 5, 5] for each step's qubit's parameters, values[..., step, kind].

    Slow dephasing is left out, since what it does depends on the steps before.
    """
    of = {kind.name: values[..., offset] for offset, kind in enumerate(QUBIT_KINDS_OF[values.shape[-1]])}
    drift = -RADIANS_PER_HZ_US * of["detuning"]
    gain = 1 + of["amplitude"] + of["compression"] * 4 / 3 * (1 - (steps.angle / np.pi) ** 2)
    turn = steps.angle * gain + of["nonlinearity"] * np.sin(2 * steps.angle)
    phase, resting = steps.phase, []
    if "axis" in of:
        turn, phase = turn + steps.angle * of["iq_gain"] * np.cos(2 * phase), phase - of["axis"] * np.cos(2 * phase) / 2
        turn, phase = np.where(steps.pulsed, turn, steps.angle), np.where(steps.pulsed, phase, steps.phase)
        resting = [rotation(steps.idle * of["idle_x"], steps.idle * of["idle_y"], 0 * turn)]
    size = np.abs(steps.angle)
    noise = of["pulse_noise"] + (size > _PI_PULSE_FROM) * of["pi_pulse_noise"] + (size < 1e-6) * of["zero_pulse_noise"]
    waiting = (steps.idle == IDLE) * of["idle_noise"] + (steps.idle == MOVED) * of.get("move_noise", 0.0)
    in_order = [
        _preparation(steps.first * of["thermal"]),
        _free_evolution(of, steps.wait, drift * steps.wait, waiting),
        *resting,
        rotation(turn * np.cos(phase), turn * np.sin(phase), drift * steps.layer),
        _leaked(
            _free_evolution(of, steps.layer, steps.pulsed * of["pulse_phase"], steps.pulsed * noise),
            steps.pulsed * of["pulse_leakage"],
        ),
        np.where(steps.last[:, None, None], _readout(of["readout_0"], of["readout_1"]), np.eye(SIZE)),
    ]
    return reduce(np.matmul, reversed(in_order))


def with_derivatives(steps: QubitSteps, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrices [step, 5, 5] for values[step, kind], and their derivatives [step, kind, 5, 5]."""
    nudged = matrices(steps, values + 1j * _COMPLEX_STEP * np.eye(values.shape[-1])[:, None])
    return nudged[0].real.copy(), nudged.imag.swapaxes(0, 1) / _COMPLEX_STEP


def rotation(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The matrices [..., 5, 5] of rotations by the vectors (x, y, z)[...] in radians. |2⟩ takes no part."""
    angle = np.sqrt(x * x + y * y + z * z + 1e-20)
    along, across = 2 * (np.sin(angle / 2) / angle) ** 2, np.sin(angle) / angle
    matrix, vector = _identities(angle), {X: x, Y: y, Z: z}
    cos = np.cos(angle)
    for a, b, c in ((X, Y, Z), (Y, Z, X), (Z, X, Y)):
        matrix[..., a, a] = cos + along * vector[a] ** 2
        matrix[..., a, b] = along * vector[a] * vector[b] - across * vector[c]
        matrix[..., b, a] = along * vector[a] * vector[b] + across * vector[c]
    return matrix


def _free_evolution(of: dict[str, np.ndarray], time: np.ndarray, phase: np.ndarray, noise: np.ndarray) -> np.ndarray:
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


def _preparation(excited: np.ndarray) -> np.ndarray:
    matrix = _identities(excited)
    matrix[..., Z, Z] = 1 - 2 * excited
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
