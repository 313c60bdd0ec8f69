"""One-qubit gates as a PRX pulse followed by a Z rotation that is tracked in software.

A gate is held as `euler[..., 3]` = (angle, phase, z), meaning Rz(z)·PRX(angle, phase), with
PRX(θ, φ) = exp(−iθ(X cos φ + Y sin φ)/2). An angle of NaN plays no pulse.
"""

import numpy as np

QUARTER = np.pi / 2


def prx(angle: np.ndarray, phase: np.ndarray) -> np.ndarray:
    half = np.nan_to_num(angle) / 2
    cos, off = np.cos(half) + 0j, -1j * np.sin(half)
    rows = [np.stack([cos, off * np.exp(-1j * phase)], -1), np.stack([off * np.exp(1j * phase), cos], -1)]
    return np.stack(rows, -2)


def euler(unitaries: np.ndarray) -> np.ndarray:
    a, b, c, d = (unitaries[..., row, column] for row in (0, 1) for column in (0, 1))
    root = np.sqrt(a * d - b * c + 0j)
    c, d = c / root, d / root
    angle = 2 * np.arctan2(np.abs(c), np.abs(d))
    axis = np.angle(c) + QUARTER
    # A π pulse can trade phase for z. Keep it on the X or Y axis, as every other Clifford pulse is.
    spare = axis - np.floor(axis / QUARTER + 1e-9) * QUARTER
    z = 2 * np.where(np.abs(d) < 1e-12, spare, np.angle(d))
    return np.stack([angle, np.where(np.abs(c) < 1e-12, 0.0, axis - z / 2), z], -1)


def track_frames(gates: np.ndarray, close: np.ndarray | None = None, offset: float = 0.0) -> np.ndarray:
    """The pulses [circuit, step, qubit, (angle, phase)] that play gates[circuit, step, qubit, 3].

    Z rotations commute with CZ and with readout, so they only shift the phase of later pulses.
    The first step acts on |0⟩ and leaves no shift. Steps marked in close[step] must be π pulses: they
    take up the shift, so that X and Y are the device's own axes after the next step.
    `offset` turns every pulse.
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
        pulses[:, step, :, 1] = (phase + offset + np.pi) % (2 * np.pi) - np.pi
    return pulses
