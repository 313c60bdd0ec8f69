"""One-qubit gates as a PRX pulse followed by a Z rotation that is tracked in software.

A gate is held as `euler[..., 3]` = (angle, phase, z), meaning Rz(z)·PRX(angle, phase), with
PRX(θ, φ) = exp(−iθ(X cos φ + Y sin φ)/2). An angle of NaN plays no pulse.
"""

import numpy as np

QUARTER = np.pi / 2
# Nearer than this to a tie counts as on it. The phase of a smaller matrix entry would be mostly rounding.
# It is no round number, so that nothing a user types lies on the edge.
_TIE = 1.3e-7


def prx(angle: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """The unitaries [..., 2, 2] of pulses with angle[...] and phase[...] in radians. NaN angles give identities."""
    half = np.nan_to_num(angle) / 2
    cos, off = np.cos(half) + 0j, -1j * np.sin(half)
    rows = [np.stack([cos, off * np.exp(-1j * phase)], -1), np.stack([off * np.exp(1j * phase), cos], -1)]
    return np.stack(rows, -2)


def euler(unitaries: np.ndarray) -> np.ndarray:
    """(angle, phase, z) [..., 3] in radians of unitaries[..., 2, 2]. Their last bits decide nothing.

    The angle is from 0 to π. Whether a π pulse turns about an axis or its opposite follows the unitary's global phase.
    """
    a, b, c, d = (unitaries[..., row, column] for row in (0, 1) for column in (0, 1))
    root = np.exp(0.5j * _argument(a * d - b * c))
    c, d = c / root, d / root
    angle = 2 * np.arctan2(np.abs(c), np.abs(d))
    axis = _argument(c) + QUARTER
    # A π pulse can trade phase for z. Keep it on the X or Y axis, as every other Clifford pulse is.
    spare = axis - np.floor((axis + _TIE) / QUARTER) * QUARTER
    z = 2 * np.where(np.abs(d) < _TIE, spare, _argument(d))
    return np.stack([angle, np.where(np.abs(c) < _TIE, 0.0, axis - z / 2), z], -1)


def _argument(values: np.ndarray) -> np.ndarray:
    """The phase [...] in radians of values[...]. Unlike `np.angle`, it is π on both sides of the negative axis."""
    angles = np.angle(values)
    return np.where(angles < _TIE - np.pi, angles + 2 * np.pi, angles)


def track_frames(gates: np.ndarray, close: np.ndarray | None = None, offset: float = 0.0) -> np.ndarray:
    """Turn gates into pulses, by folding each Z rotation into the phases of later pulses.

    Z rotations commute with CZ and with readout, so they never need to be played. The first step acts on |0⟩ and
    leaves no shift of phase.

    Args:
        gates: [circuit, step, qubit, 3], as (angle, phase, z) in radians.
        close: [step], true for steps that take up the shift, so that X and Y are the device's own axes after the next
            step. These steps must be π pulses.
        offset: Radians to add to every pulse's phase.

    Returns:
        [circuit, step, qubit, 2], as (angle, phase) in radians. Phases are from −π up to, but not including, π.
    """
    pulses = np.empty((*gates.shape[:-1], 2))
    pulses[..., 0] = gates[..., 0]
    frame = np.zeros(gates[:, 0, :, 0].shape)
    for step in range(gates.shape[1]):
        phase, z = gates[:, step, :, 1] - frame, gates[:, step, :, 2]
        frame = frame + z
        if step == 0:
            phase, frame = phase + frame, np.zeros_like(frame)
        if close is not None and close[step]:
            wanted = -gates[:, step + 1, :, 2]
            phase, frame = phase + (frame - wanted) / 2, wanted
        pulses[:, step, :, 1] = phase
    wrapped = (pulses[..., 1] + offset + np.pi) % (2 * np.pi) - np.pi
    pulses[..., 1] = np.where(wrapped > np.pi - _TIE, -np.pi, wrapped)
    return pulses
