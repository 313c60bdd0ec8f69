"""Fit all of a drive's errors to its trains at once, so that a large one cannot pass for another."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from pytest_qbench.protocols.control.pulse_probes import ANGLES, NAMES, PHASES, PRIORS, TRAINS, chances

# The order of the search: a family of trains, and the parameters that it shows, each with the size at which the long
# rung has made half a turn. The search reaches `_REACH` times as far.
_SEARCH = {
    "half": {"half": 0.13},
    "tilt": {"tilt": 0.25, "axis 14": 0.3},
    "flip": {"flip": 0.26},
    "iq_gain": {"iq_gain": 0.083},
    "drag": {"flip phase": 0.45, "flip tilt": 0.7},
    "small": {"small": 0.2},
    "large": {"large": 0.4},
    **{name: {name: 0.196} for name in PHASES if any(train.family == name for train in TRAINS)},
}
_SEARCHED = [NAMES.index(name) for own in _SEARCH.values() for name in own]
_HALF_TURNS = np.array([size for own in _SEARCH.values() for size in own.values()])
_REACH, _STEP = {1: 8, 2: 3}, {1: 1 / 6, 2: 1 / 4}  # by the number of parameters
# The χ² by which each further whole turn must suit the data better. Noise does that to a rung once in 100,000 times.
_TO_WRAP = 18.0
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
    # Errors that are large together are found once the others are nearly right.
    if (far := (once.misfit > 2) | (np.abs(once.values[:, _SEARCHED]) > _HALF_TURNS / 2).any(axis=1)).any():
        data = ones[far], shots[far]
        again = _polished(_searched(once.values[far], *data, on_all=True), *data, centre[far], widths[far])
        once.values[far], once.covariance[far], once.misfit[far] = again.values, again.covariance, again.misfit
    return once


def _searched(start: np.ndarray, ones: np.ndarray, shots: np.ndarray, *, on_all: bool = False) -> np.ndarray:
    """start[qubit, parameter] with each family's parameters in turn moved to the best point of their range.

    That is judged on the family's own trains, or `on_all`.
    """
    values = start.copy()
    for family, half_turns in _SEARCH.items():
        own, width = [at for at, train in enumerate(TRAINS) if on_all or train.family == family], len(half_turns)
        line = np.arange(-_REACH[width], _REACH[width] + 1e-9, _STEP[width])
        grid, columns = np.array(list(product(line, repeat=width))), list(map(NAMES.index, half_turns))
        trials = values[:, None].repeat(len(grid), axis=1)
        trials[..., columns] = grid * list(half_turns.values())
        if family in ANGLES and family != "half":  # around what a wrong amplitude alone would give
            trials[..., columns] += values[:, None, [NAMES.index("half")]] * ANGLES[family] / ANGLES["half"]
        missed = chances([TRAINS[at] for at in own], trials) - ones[:, None, own]
        from_zero = np.linalg.norm(trials[..., columns] / list(half_turns.values()), axis=-1)
        penalty = _TO_WRAP * np.maximum(np.minimum(np.linalg.norm(grid, axis=1), from_zero) - 0.5, 0) / 1.5
        best = ((4 * missed**2 * shots[:, None, own]).sum(axis=-1) + penalty).argmin(axis=1)
        values = trials[np.arange(len(values)), best]
    return values


def _polished(
    values: np.ndarray, ones: np.ndarray, shots: np.ndarray, centre: np.ndarray, widths: np.ndarray
) -> Drives:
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
