"""The average infidelity that the model gives a gate, leakage included."""

from dataclasses import replace
from functools import cache, lru_cache
from typing import Literal

import numpy as np

from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.model import pair_steps, qubit_steps
from pytest_qbench.model.parameters import KINDS, Parameters
from pytest_qbench.model.predict import SLOW_DEPHASING
from pytest_qbench.model.qubit_steps import IDLE, LEAKED, MOVED, X, Y

Gate = Literal["prx", "idle", "cz", "move"]

_WHILE_WAITING = {
    "detuning": ("detuning",),
    "relaxation": ("relaxation",),
    "dephasing": ("dephasing", "slow_dephasing"),
}
# The sources of each gate's error, and the kinds of parameter behind each.
SOURCES: dict[Gate, dict[str, tuple[str, ...]]] = {
    "prx": {
        "amplitude": ("amplitude", "compression"),
        **_WHILE_WAITING,
        "detuning": ("detuning", "pulse_phase"),
        "pulse_noise": ("pulse_noise", "pi_pulse_noise"),
        "leakage": ("pulse_leakage",),
    },
    "idle": {**_WHILE_WAITING, "idle_noise": ("idle_noise",)},
    "move": {**_WHILE_WAITING, "move_noise": ("move_noise",)},
    "cz": {
        "move_noise": ("move_noise",),
        "conditional_phase": ("conditional_phase",),
        "cz_z": ("cz_z_first", "cz_z_second"),
        **_WHILE_WAITING,
        "cz_noise": ("cz_noise",),
        "leakage": ("leakage_first", "leakage_second"),
    },
}
# The infidelity of each gate's own noise, as a weighted sum of parameters.
NOISES = {
    "pulse_noise": {"pulse_noise": 0.5, "pi_pulse_noise": 0.1},
    "idle_noise": {"idle_noise": 0.5},
    "cz_noise": {"cz_noise": 0.75},
    "move_noise": {"move_noise": 0.5},
}
# Of the 20 one-qubit Cliffords whose pulse turns, 16 turn by π/2 and 4 by π.
_TURNS = {np.pi / 2: 0.8, np.pi: 0.2}
# What differs between X and Y pulses has its mean square at this phase.
_PHASE = np.pi / 8


def infidelity(
    gate: Gate, place: Place, parameters: Parameters, *, halves_only: bool = False
) -> tuple[float, np.ndarray]:
    """A gate's average infidelity, and its derivatives by the parameters [parameter] that act on the place.

    Each gate takes its own time. Its neighbours rest in |0⟩. PRX is the mix of pulses in a Clifford, or with
    `halves_only` the π/2 pulse alone. A "move" goes there and back.
    """
    inside = pair_steps.COMPUTATIONAL if gate == "cz" else np.arange(qubit_steps.SIZE) != LEAKED
    size = 2 ** len(place)
    total = np.zeros(1)
    turns = {0.0: 1.0} if gate != "prx" else {np.pi / 2: 1.0} if halves_only else _TURNS
    for angle, share in turns.items():
        ideal, noisy = _ideal(gate, angle) * np.outer(inside, inside), _channel(gate, place, parameters, angle)
        # The first entry is the chance of staying inside the qubits' two levels.
        total = total + share * (noisy.reshape(len(noisy), -1) @ ideal.ravel() / size + noisy[:, 0, 0]) / (size + 1)
    return float(1 - total[0]), -total[1:]


def only(kinds: tuple[str, ...], place: Place, parameters: Parameters) -> tuple[np.ndarray, Parameters]:
    """Which parameters [parameter] acting on a place are of these kinds, and a chip that has no others."""
    layout = parameters.layout
    kept = np.array([kind.name in kinds for kind in KINDS])[layout.kind_of]
    return kept[layout.acting_on(place)], replace(parameters, values=parameters.values * kept)


@cache
def _ideal(gate: Gate, angle: float) -> np.ndarray:
    """The gate's matrix [state, state] on a perfect chip."""
    pair = ("first", "second")
    perfect = Parameters.perfect(Topology.of(pair, [pair]), Durations(0.0, 0.0))
    return _channel(gate, pair if gate == "cz" else pair[:1], perfect, angle)[0]


def _channel(gate: Gate, place: Place, parameters: Parameters, angle: float) -> np.ndarray:
    """The gate's matrix and then its derivatives: [1 + parameter, state, state]."""
    durations = parameters.durations
    time = durations.of_visit(place[0]) if gate == "move" else durations.of_gate(place)
    mover, _ = durations.roles(place) or ("", "")
    singles = [_on_qubit("move" if qubit == mover else gate, qubit, parameters, angle, time) for qubit in place]
    if gate != "cz":
        return singles[0]
    first, second = singles
    cz, slopes = _of_coupler(parameters.values[parameters.layout.own(place)].tobytes())
    waits = np.concatenate([_side_by_side(first, second[:1]), _side_by_side(first[:1], second[1:])])
    return np.concatenate([waits @ cz, waits[0] @ slopes])


def _side_by_side(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The Kronecker products [n, 25, 25] of matrices [n or 1, 5, 5]."""
    size = qubit_steps.SIZE**2
    return (first[:, :, None, :, None] * second[:, None, :, None, :]).reshape(-1, size, size)


def _on_qubit(gate: Gate, qubit: str, parameters: Parameters, angle: float, gate_time: float) -> np.ndarray:
    """What a qubit meets by itself during the gate, and the derivatives of that: [1 + kind, 5, 5]."""
    wait, layer = (0.0, parameters.durations.of_pulse(qubit, angle)) if gate == "prx" else (gate_time, 0.0)
    return _of_qubit(gate, wait, layer, angle, parameters.values[parameters.layout.own((qubit,))].tobytes())


# These two take a place's values as bytes, and are kept: a chip's sources and repairs leave most places as they are.
@lru_cache(maxsize=64)
def _of_coupler(packed: bytes) -> tuple[np.ndarray, np.ndarray]:
    step = pair_steps.PairSteps(np.zeros(1, int), np.zeros(1), np.zeros(1, bool), np.ones(1, bool))
    (cz,), (slopes,) = pair_steps.with_derivatives(step, np.frombuffer(packed)[None])
    return cz, slopes


@lru_cache(maxsize=2048)
def _of_qubit(gate: Gate, wait: float, layer: float, angle: float, packed: bytes) -> np.ndarray:
    values = np.frombuffer(packed)
    fields = 0, wait, {"idle": IDLE, "move": MOVED}.get(gate, 0), layer, gate == "prx", angle, _PHASE, False, False
    (matrix,), (slopes,) = qubit_steps.with_derivatives(
        qubit_steps.QubitSteps(*(np.array([one]) for one in fields)), values[None]
    )
    exposure = np.zeros((qubit_steps.SIZE, 1))
    exposure[[X, Y]] = (wait + layer) ** 2 / 2
    slopes[SLOW_DEPHASING] = -exposure * matrix
    return np.exp(-exposure * values[SLOW_DEPHASING]) * np.concatenate([matrix[None], slopes])
