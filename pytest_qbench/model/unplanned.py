"""Fit circuits that were not made for the model: find a starting point, and hold what they do not determine.

The fit goes from short circuits to long ones, so that no angle winds up unseen. At each stage it frees only the
parameters that the circuits so far can tell from those before them in `_ORDER`. The rest stand at zero, and what they
cause is counted under the free ones.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pytest_qbench.model.data import Chunk, Dataset, chunks_of
from pytest_qbench.model.equations import equations_at
from pytest_qbench.model.fit import Solution, settled, solution
from pytest_qbench.model.parameters import Parameters

_READOUTS = ("readout_0", "readout_1")
_NOISES = ("cz_noise", "pulse_noise", "idle_noise")
_MAIN = (*_READOUTS, *_NOISES, "amplitude", "conditional_phase", "cz_z_first", "cz_z_second", "pulse_phase", "detuning")
_ORDER = (
    *_MAIN,
    *("dephasing", "relaxation", "static_zz", "slow_dephasing", "pi_pulse_noise", "zero_pulse_noise", "nonlinearity"),
    *("idle_x", "idle_y", "iq_gain", "axis", "leakage_first", "leakage_second", "pulse_zz", "thermal"),
)
# A parameter's error bar must be within this share of its scale.
_WIDEST = 0.25
# A readout that only a decay shows counts as a main parameter if its error bar is within this share.
_PRECISE = 0.02
# Its blur is the factor by which the parameters before it widen that bar. A main one may be `_BLURRED`, and another
# must be `_SHARP`. One that is so many `_SIGMAS` from zero may be a step worse.
_SHARP, _BLURRED, _SIGMAS = 1.5, 7.0, 4.0
_FIRST_LENGTH, _GROWTH, _CHOICES = 4.0, 3.0, 3
_DELAY_US_A_STEP = 0.1


def lengths_of(dataset: Dataset) -> np.ndarray:
    """How long each circuit is [circuit], in steps, for how far an error winds up in it."""
    circuits = dataset.circuits
    return circuits.steps + np.add.reduceat(circuits.delays, circuits.offsets[:-1]) / _DELAY_US_A_STEP


def fit_unplanned(datasets: Sequence[Dataset], start: Parameters) -> Solution:
    """The chip, with the layout and the durations of `start`, which is perfect but for detunings that would wrap.

    There must be a circuit.
    """
    layout, lengths = start.layout, list(map(lengths_of, datasets))
    plain = replace(start, values=start.values + np.isin(layout.each("name"), _READOUTS) * layout.each("typical"))
    # Noise below zero would grow without bound in a long circuit.
    least = np.where(layout.each("coherent"), -np.inf, 0.0)
    best = plain
    for most in _stages(np.concatenate(lengths)):
        chunks = chunks_of([one.take(own <= most) for one, own in zip(datasets, lengths, strict=True)], plain, ())
        seen = equations_at(chunks, plain.values, layout.each("scale")).normal.diagonal() > _WIDEST**-2
        _predict(chunks, best)
        held = _to_hold(chunks, best, plain, seen)
        for choice in range(1, _CHOICES + 1):
            if (best.values != plain.values)[held].any():
                _predict(chunks, best := replace(best, values=np.where(held, plain.values, best.values)))
            best, unsettled = settled(chunks, best, held, least=least)
            if choice == _CHOICES or not (freed := held & ~_to_hold(chunks, best, plain, seen)).any():
                break
            held = held & ~freed
    return solution(chunks, best, unsettled, held, randomized=False)


def _predict(chunks: Sequence[Chunk], parameters: Parameters) -> None:
    for chunk in chunks:
        chunk.predict(parameters)


def _stages(lengths: np.ndarray) -> list[float]:
    """The longest circuit of each stage."""
    most = _FIRST_LENGTH * _GROWTH ** np.arange(np.log(max(lengths.max(), 1.0)) / np.log(_GROWTH) + 1)
    return sorted({float(lengths[lengths <= one].max()) for one in most if lengths.min() <= one})


def _to_hold(chunks: Sequence[Chunk], at: Parameters, plain: Parameters, seen: np.ndarray) -> np.ndarray:
    """Which parameters [parameter] these chunks do not determine, as it looks from the values `at`.

    Args:
        chunks: The data.
        at: The best values so far.
        plain: Where held parameters stand.
        seen: Which parameters [parameter] the circuits show in first order. Random sequences show no angle so, and
            no misreading of an outcome that they never aim at. Such a readout comes last, and such an angle never.
    """
    layout, scales = at.layout, at.layout.each("scale")
    equations = equations_at(chunks, at.values, scales)
    from_plain = equations.pull + equations.normal @ ((at.values - plain.values) / scales)
    blocks = {place: (near := layout.near(place), equations.normal[:, near][near].toarray()) for place in layout.places}
    free = np.zeros(len(scales), bool)
    is_signed = layout.each("coherent") | np.isin(layout.each("name"), _READOUTS)
    candidates = np.flatnonzero((seen | ~layout.each("coherent")) & np.isin(layout.each("name"), _ORDER))
    for index in sorted(candidates, key=lambda index: (not seen[index], _ORDER.index(layout.names[index][0]))):
        kind, place = layout.names[index]
        near, normal = blocks[place]
        own, others = np.searchsorted(near, index), np.flatnonzero(free[near])
        explained = np.linalg.solve(normal[np.ix_(others, others)] + np.eye(len(others)), normal[others, own])
        information = normal[own, own] - normal[own, others] @ explained
        if information > _WIDEST**-2:
            pull = from_plain[index] - explained @ from_plain[near[others]]
            is_clear = (abs(pull) if is_signed[index] else pull) > _SIGMAS * np.sqrt(information)
            is_main = kind in _MAIN and (seen[index] or (kind in _READOUTS and information > _PRECISE**-2))
            most = (_SHARP, _BLURRED, np.inf)[int(is_main) + int(is_clear)]
            free[index] = normal[own, own] / information < most**2
    return ~free
