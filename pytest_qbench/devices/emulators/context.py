"""Errors that depend on a gate's angle, or on what was played before it and beside it."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.parts import Place
from pytest_qbench.devices.emulators.control import ControlStack, Tail
from pytest_qbench.devices.emulators.engines.transmons import GateContext
from pytest_qbench.devices.emulators.noise import LayerTimes, NoiseModel


def context_of(circuits: CircuitBatch, times: LayerTimes, noise: NoiseModel) -> GateContext:
    """Of a group's circuits. In `times`, a layer without any pulse on the whole chip takes none."""
    control, angles = noise.control, circuits.pulses[..., 0]

    def sizes(fault: dict[Place, float]) -> np.ndarray:
        return np.array([fault.get((qubit,), 0.0) for qubit in circuits.qubits])

    squares, pulsed = (np.nan_to_num(angles) / np.pi) ** 2, np.isfinite(angles)
    so_far = pulsed.cumsum(axis=0)
    so_far -= np.repeat((so_far - pulsed)[circuits.offsets[:-1]], circuits.steps, axis=0)
    phases: dict[Place, np.ndarray] = defaultdict(lambda: np.zeros(len(angles)))
    for width, fault in ((1, control.cz_memory), (2, control.cz_memory_phase)):
        for pair, tails in fault.items():
            if (rows := cz_rows(circuits, pair)).size:
                length = noise.gate_time(noise.topology.ordered(pair))
                phases[pair[:width]][rows] += sum(_remembered(circuits, times, rows, length, tail) for tail in tails)
    for pair, turned, third, size in spectator_terms(control):
        if third in circuits.column and (rows := cz_rows(circuits, pair)).size:
            phases[*turned, third][rows] += size
    depolarizing = np.minimum(2 * sizes(control.heating) * so_far * pulsed, 1.0)
    return GateContext(squares * sizes(control.drag_tilt), squares * sizes(control.drag), depolarizing, dict(phases))


def spectator_terms(control: ControlStack) -> Iterator[tuple[Place, Place, str, float]]:
    """Each as a pair, those of its qubits whose |1⟩ or |11⟩ gains a phase, the third qubit, and the radians."""
    for first, fault in ((1, control.spectator_phase), (0, control.spectator_cphase)):
        for place, size in fault.items():
            yield place[:2], place[first:2], place[2], size


def cz_rows(circuits: CircuitBatch, pair: Place) -> np.ndarray:
    """The rows [CZ] in which the pair has a CZ."""
    a, b = map(circuits.column.get, pair)
    return np.zeros(0, int) if a is None or b is None else np.flatnonzero(circuits.has_cz(a, b))


def _remembered(circuits: CircuitBatch, times: LayerTimes, rows: np.ndarray, length: float, tail: Tail) -> np.ndarray:
    """The radians [CZ] that a pair's CZs in rows[CZ], of `length` µs each, get from the circuit's earlier ones."""
    starts = (np.cumsum(times.pulses + times.gates + circuits.delays) - times.gates - circuits.delays)[rows]
    kept = np.exp(-(np.diff(starts) - length).clip(0) / tail.time)
    kept[np.diff(circuits.offsets.searchsorted(rows, side="right")) > 0] = 0.0
    sums, through = [0.0], float(np.exp(-length / tail.time))
    for share in kept.tolist():
        sums.append((sums[-1] * through + 1) * share)
    return tail.size * np.array(sums)
