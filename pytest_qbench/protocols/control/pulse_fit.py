"""Fit all of a drive's errors to its trains at once, so that a large one cannot pass for another."""

from dataclasses import dataclass

import numpy as np

from pytest_qbench.protocols.control.pulse_probes import NAMES, PHASES, PRIORS, TRAINS, chances

# The order of the search: a parameter, the trains that show it, and its size at which their long rung has made half a
# turn. The search reaches `_REACH` times as far.
_SEARCH = (
    ("half", "half", 0.13),
    ("tilt", "tilt", 0.25),
    ("flip", "flip", 0.26),
    ("iq_gain", "iq_gain", 0.083),
    ("flip phase", "drag", 0.45),
    ("flip tilt", "drag", 0.7),
    ("small", "small", 0.2),
    ("large", "large", 0.4),
    *((name, name, 0.31) for name in PHASES if any(train.family == name for train in TRAINS)),
)
_REACH, _POINTS = 5, 61
# The χ² by which another number of whole turns must suit the data better than the fewest do.
_TO_WRAP = 8.0
_ROUNDS, _NUDGE = 8, 1e-6
_MODEL_ERROR = 0.01  # of a chance: crosstalk and T1 leave about so much
_WIDTHS = np.array(list(PRIORS.values()))


@dataclass(frozen=True, eq=False)
class Drives:
    """Fitted values[qubit, parameter] in the order of `NAMES`, with their covariance[qubit, parameter, parameter].

    That is widened by the misfit[qubit], a χ² per degree of freedom, where this is above 1.
    """

    values: np.ndarray
    covariance: np.ndarray
    misfit: np.ndarray


def fit_drives(ones: np.ndarray, shots: np.ndarray, levels: np.ndarray, doubt: np.ndarray) -> Drives:
    """Fit each qubit's drive.

    Args:
        ones: The share [qubit, train] of shots that read 1, in the order of `TRAINS`.
        shots: Their number [qubit, train].
        levels: The ones for a 0, and the contrast: [qubit, 2].
        doubt: The standard error [qubit] of those.
    """
    centre, widths = np.zeros((len(ones), len(NAMES))), np.tile(_WIDTHS, (len(ones), 1))
    centre[:, -2:], widths[:, -2:] = levels, doubt[:, None] + _MODEL_ERROR
    start = centre.copy()
    start[:, NAMES.index("fading xy")] = start[:, NAMES.index("fading z")] = 0.003
    once = _polished(_searched(start, ones, shots), ones, shots, centre, widths)
    if (far := once.misfit > 2).any():  # errors that are large together are found once the others are nearly right
        data = ones[far], shots[far]
        again = _polished(_searched(once.values[far], *data), *data, centre[far], widths[far])
        better = again.misfit < once.misfit[far]
        for name in ("values", "covariance", "misfit"):
            getattr(once, name)[np.flatnonzero(far)[better]] = getattr(again, name)[better]
    return once


def _searched(start: np.ndarray, ones: np.ndarray, shots: np.ndarray) -> np.ndarray:
    """start[qubit, parameter] with one parameter after another moved to the best point of its range."""
    values, grid = start.copy(), np.linspace(-_REACH, _REACH, _POINTS)
    penalty = _TO_WRAP * np.tanh(grid) ** 4 + np.abs(grid)
    for name, family, half_turn in _SEARCH:
        own = [index for index, train in enumerate(TRAINS) if train.family == family]
        trials = values[:, None].repeat(_POINTS, axis=1)
        trials[..., NAMES.index(name)] = grid * half_turn
        missed = chances([TRAINS[index] for index in own], trials) - ones[:, None, own]
        best = ((missed**2 * shots[:, None, own] / 0.2).sum(axis=-1) + penalty).argmin(axis=1)
        values[:, NAMES.index(name)] = grid[best] * half_turn
    return values


def _polished(values: np.ndarray, ones: np.ndarray, shots: np.ndarray, centre: np.ndarray, widths: np.ndarray) -> Drives:
    """Gauss-Newton steps from values[qubit, parameter], under priors of this centre and these widths."""
    nudges = np.concatenate([np.zeros((1, len(NAMES))), _NUDGE * np.eye(len(NAMES))])
    for _ in range(_ROUNDS):
        predicted = chances(list(TRAINS), values[:, None] + nudges)
        expected, slopes = predicted[:, 0], (predicted[:, 1:] - predicted[:, :1]) / _NUDGE
        clipped = expected.clip(0.03, 0.97)
        weights = 1 / (clipped * (1 - clipped) / shots + _MODEL_ERROR**2)
        normal = (slopes * weights[:, None]) @ slopes.swapaxes(1, 2) + np.eye(len(NAMES)) / widths[:, None] ** 2
        covariance = np.linalg.inv(normal)
        pull = (slopes * (weights * (ones - expected))[:, None]).sum(axis=-1) + (centre - values) / widths**2
        step = (covariance @ pull[..., None])[..., 0]
        shift = np.abs(step[:, None] @ slopes).max(axis=(1, 2))
        values = values + step / np.maximum(1, shift / 0.2)[:, None]  # slopes hold only for small shifts of a chance
    fitted = len(NAMES) - (np.diagonal(covariance, axis1=1, axis2=2) / widths**2).sum(axis=1)
    misfit = (weights * (ones - expected) ** 2).sum(axis=1) / (len(TRAINS) - fitted)
    return Drives(values, covariance * np.maximum(misfit, 1)[:, None, None], misfit)
