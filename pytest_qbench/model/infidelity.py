"""The average infidelity that the model gives a gate, leakage included."""

from collections.abc import Collection, Sequence
from functools import cache
from typing import Literal

import numpy as np

from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.parts import Place
from pytest_qbench.model import pair_steps, qubit_steps
from pytest_qbench.model.parameters import COUPLER_KINDS, Parameters
from pytest_qbench.model.qubit_steps import IDLE, LEAKED, MOVED, SIZE, SLOW_DEPHASING, X, Y, side_by_side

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
    gate: Gate, place: Place, parameters: Parameters, *, kinds: Collection[str] | None = None, halves_only: bool = False
) -> tuple[float, np.ndarray]:
    """A gate's average infidelity, and its derivatives by the parameters [parameter] that act on the place.

    Each gate takes its own time. Its neighbours rest in |0⟩. PRX is the mix of pulses in a Clifford, or with
    `halves_only` the π/2 pulse alone. A "move" goes there and back. `kinds` are the only errors to count.
    """
    (value,), (slopes,) = infidelities(gate, place, parameters, [kinds], halves_only=halves_only)
    return float(value), slopes


def infidelities(
    gate: Gate, place: Place, parameters: Parameters, choices: Sequence[Collection[str] | None], *, halves_only: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The same [choice] and [choice, parameter] for several `choices` of kinds, which costs little more than one."""
    acting = parameters.layout.acting_on(place)
    names = [parameters.layout.names[index][0] for index in acting.tolist()]
    kept = np.array([[kinds is None or name in kinds for name in names] for kinds in choices])
    values, durations = parameters.values[acting] * kept, parameters.durations
    if gate == "cz":
        fidelity, slopes = _of_cz(place, durations, values)
    else:
        turns = {0.0: 1.0} if gate != "prx" else {np.pi / 2: 1.0} if halves_only else _TURNS
        wait = durations.of_visit(place[0]) if gate == "move" else durations.of_gate(place)
        steps = [_step(gate, durations.of_pulse(place[0], angle) if angle else wait, angle) for angle in turns]
        scores = np.array([share * _score(gate, angle) for angle, share in turns.items()])
        matrices, derivatives = _on_qubits(steps, values[:, None].repeat(len(steps), axis=1))
        fidelity, slopes = np.einsum("csij,sij->c", matrices, scores), np.einsum("cskij,sij->ck", derivatives, scores)
    return 1 - fidelity, -slopes * kept


def _of_cz(pair: Place, durations: Durations, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fidelities [choice] for values[choice, parameter], and their derivatives [choice, parameter]."""
    count, score, (mover, _) = len(values), _score("cz", 0.0), durations.roles(pair) or ("", "")
    of_qubits, of_coupler = np.split(values, [-len(COUPLER_KINDS)], axis=1)
    steps = [_step("move" if qubit == mover else "cz", durations.of_gate(pair), 0.0) for qubit in pair]
    waits, of_waits = _on_qubits(steps, of_qubits.reshape(count, 2, -1))
    cz, of_cz = pair_steps.with_derivatives(_czs(count), of_coupler)
    around_cz = side_by_side(waits[:, 0], waits[:, 1]).swapaxes(1, 2) @ score
    around = (score @ cz.swapaxes(1, 2)).reshape(count, *[SIZE] * 4)
    sides = np.einsum("cikjl,ckl->cij", around, waits[:, 1]), np.einsum("cikjl,cij->ckl", around, waits[:, 0])
    slopes = np.einsum("cqkij,qcij->cqk", of_waits, sides).reshape(count, -1)
    return (around_cz * cz).sum(axis=(1, 2)), np.c_[slopes, np.einsum("ckab,cab->ck", of_cz, around_cz)]


@cache
def _score(gate: Gate, angle: float) -> np.ndarray:
    """The weights [state, state] that make a gate's matrix into its average fidelity."""
    if gate == "cz":
        inside, (ideal,) = pair_steps.COMPUTATIONAL, pair_steps.matrices(_czs(1), np.zeros((1, len(COUPLER_KINDS))))
    else:
        x, y = angle * np.cos([_PHASE]), angle * np.sin([_PHASE])
        inside, (ideal,) = np.arange(SIZE) != LEAKED, qubit_steps.rotation(x, y, 0 * x)
    size = np.sqrt(inside.sum())
    score: np.ndarray = ideal * np.outer(inside, inside) / size
    score[0, 0] += 1  # the chance of staying inside the qubits' two levels
    return score / (size + 1)


def _czs(count: int) -> pair_steps.PairSteps:
    return pair_steps.PairSteps(np.zeros(count, int), np.zeros(count), np.zeros(count, bool), np.ones(count, bool))


def _step(gate: Gate, time: float, angle: float) -> tuple[float, ...]:
    """What a qubit meets by itself in a gate of so many µs: one value for each field of `QubitSteps`."""
    wait, layer = (0.0, time) if gate == "prx" else (time, 0.0)
    return 0, wait, {"idle": IDLE, "move": MOVED}.get(gate, 0), layer, gate == "prx", angle, _PHASE, False, False


def _on_qubits(fields: list[tuple[float, ...]], values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For values[choice, step, kind]: matrices [choice, step, 5, 5], and derivatives [choice, step, kind, 5, 5]."""
    steps = qubit_steps.QubitSteps(*map(np.array, zip(*fields * len(values), strict=True)))
    flat = values.reshape(-1, values.shape[-1])
    matrices, derivatives = qubit_steps.with_derivatives(steps, flat)
    exposure = np.isin(np.arange(SIZE), (X, Y))[:, None] * (steps.wait + steps.layer)[:, None, None] ** 2 / 2
    derivatives[:, SLOW_DEPHASING] = -exposure * matrices
    faded = np.exp(-exposure * flat[:, SLOW_DEPHASING, None, None])
    matrices, derivatives = faded * matrices, faded[:, None] * derivatives
    return matrices.reshape(*values.shape[:2], SIZE, SIZE), derivatives.reshape(*values.shape, SIZE, SIZE)
