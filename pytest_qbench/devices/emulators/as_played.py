"""The circuits that a faulty control stack really plays, in place of those that it was sent."""

from dataclasses import replace

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch, offsets_of, row_ranges
from pytest_qbench.devices.emulators.control import ControlStack
from pytest_qbench.devices.emulators.recompiling import recompiled

_TURN = 2 * np.pi
# Nearer than this to an edge counts as on it, so that the last bits of a phase or a delay decide nothing.
_TIE = 1.3e-7


def as_played(batch: CircuitBatch, control: ControlStack) -> CircuitBatch:
    """The faults act in the order of the stack: compiler, sequencer, electronics. Without any, this is `batch`."""
    if batch.has_visits:  # the emulator knows which circuits these are, and gives them a visit's noise
        batch = replace(batch, partners=np.where(batch.visiting(), np.arange(len(batch.qubits)), batch.partners))
    if control.recompile and not batch.mid_circuit:
        batch = recompiled(batch)
    if control.truncate and (batch.steps > control.truncate).any():
        batch = _truncated(batch, control.truncate)
    if control.delay_scale != 1 or control.delay_grid or control.delay_cap:
        batch = replace(batch, delays=_delays(batch.delays, control))
    of_phases = control.phase_negated | control.phase_saturation | control.phase_bits | control.phase_sector
    if of_phases or control.phase_skew or control.iq_gain or control.compression or control.pulse_overlap:
        batch = replace(batch, pulses=_pulses(batch, control))
    return batch


def _truncated(batch: CircuitBatch, most: int) -> CircuitBatch:
    steps = np.minimum(batch.steps, most)
    return batch.of_rows(row_ranges(batch.offsets[:-1], steps), offsets_of(steps))


def _delays(delays: np.ndarray, control: ControlStack) -> np.ndarray:
    delays = delays * control.delay_scale
    if control.delay_grid:
        delays = np.ceil(delays / control.delay_grid * (1 - _TIE)) * control.delay_grid
    return np.minimum(delays, control.delay_cap or np.inf)


def _pulses(batch: CircuitBatch, control: ControlStack) -> np.ndarray:
    pulses = batch.pulses.copy()
    for qubit, column in batch.column.items():
        angles, phases = pulses[:, column].T
        phases[:] = _digital_phases(phases, (qubit,), control)
        if gain := control.iq_gain.get((qubit,)):
            angles *= np.hypot(np.cos(phases), (1 + gain) * np.sin(phases))
        if skew := control.phase_skew.get((qubit,)):
            phases[:] = np.angle(np.cos(phases) + 1j * np.exp(1j * skew) * np.sin(phases))
        if excess := control.compression.get((qubit,)):
            angles *= 1 + 4 / 3 * excess * (1 - (angles / np.pi) ** 2)
    goes_on = (batch.delays == 0) & (batch.actions is None or ~batch.actions.any(axis=1))
    goes_on[batch.offsets[1:] - 1] = False
    for pair, share in control.pulse_overlap.items():
        if batch.column.keys() >= set(pair):
            a, b = (batch.column[qubit] for qubit in pair)
            following = np.flatnonzero(goes_on & batch.has_cz(a, b)) + 1
            pulses[following[:, None], [a, b], 0] *= 1 - share
    return pulses


def _digital_phases(phases: np.ndarray, place: tuple[str], control: ControlStack) -> np.ndarray:
    """What the firmware hands to the mixer for phases[row]."""
    if place in control.phase_negated:
        phases = -phases
    if place in control.phase_saturation:
        phases = np.minimum(_from_zero(phases), np.pi)
    if bits := control.phase_bits.get(place):
        step = _TURN / 2**bits
        phases = np.floor(phases / step + 0.5 + _TIE) * step
    if shift := control.phase_sector.get(place):
        phases = phases + shift * (_from_zero(phases) > 0.75 * _TURN + _TIE)
    return phases


def _from_zero(phases: np.ndarray) -> np.ndarray:
    """In [0, 2π)."""
    return (phases + _TIE) % _TURN - _TIE
