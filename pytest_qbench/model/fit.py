"""Fit the model by Fisher scoring on the multinomial likelihood.

A patch depends only on its own qubits' and coupler's parameters, so the equations are sparse, and the cost grows
linearly with the chip.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from pytest_qbench.circuits.parts import Place
from pytest_qbench.model.chip_fit import UNSETTLED, ChipFit
from pytest_qbench.model.cores import each, without_blas_threads
from pytest_qbench.model.data import Chunk, Dataset, chunks_of
from pytest_qbench.model.equations import Equations, equations_at, shot_noise, trusted_slopes_at
from pytest_qbench.model.parameters import GIVEN_KINDS, Name, ParameterLayout, Parameters
from pytest_qbench.model.signal import garbage, silence
from pytest_qbench.model.uncertainty import place_fits, widened

_MOST_ROUNDS = 40
_SHORT_STEPS = 30
# One round may move no chance by more than this, and no parameter by more than this share of its scale.
_TRUSTED_SHIFT, _TRUSTED_STEP = 0.3, 0.4
# A place has settled once a round moves its predictions by less than this χ².
_SETTLED = 1.0
# Predictions follow their slopes for this χ², which a place shares among some fifty circuits.
_STRAIGHT = 3.0
# Data that were fitted before are only nudged by further ones, and may follow their slopes for longer.
_STILL_STRAIGHT = 60.0
_FEW_PLACES = 0.05
# A parameter whose error bar is more than this share of its prior's rests on that prior.
_OPEN_FROM = 0.4


@dataclass(frozen=True, eq=False)
class Solution:
    """The fitted `chip`, and the `equations` there, which say how each circuit and job suits it.

    A later fit to more data can go on from its `chunks`.
    """

    chip: ChipFit
    equations: Equations
    chunks: Sequence[Chunk]

    def survival(self, place: Place, family: int) -> np.ndarray:
        """The measured share and the predicted chance [circuit, 2] of the likeliest outcome, in one family."""
        equations, number = self.equations, self.chip.parameters.layout.number[place]
        return equations.likeliest[(equations.place == number) & (equations.given_family == family)]


def fit(
    datasets: Sequence[Dataset],
    start: Parameters,
    without: Collection[Place] = (),
    held: Collection[str] = (),
    *,
    swing: float | None = None,
    given: Mapping[Name, float] | None = None,
    earlier: Sequence[Chunk] = (),
) -> Solution | None:
    """Fit a chip's parameters to the datasets. Returns None if no circuit in them suits the model.

    Args:
        datasets: Circuits and counts.
        start: The chip, its durations, and the values to start from. Where circuits amplify an angle, its start must
            be right to within about a quarter turn of the amplified phase.
        without: Places whose data are not to be used, such as a qubit that cannot be read.
        held: Kinds of parameter that are not fitted, and stand at zero.
        swing: See `settled`.
        given: Parameters that are not fitted either, with their values. Others of the `GIVEN_KINDS` are zero.
        earlier: Further data, from a fit of the same layout that ended near `start`.
    """
    mask = np.isin(start.layout.each("name"), [*held, *GIVEN_KINDS])
    mask[[start.layout.index(*name) for name in given or {}]] = True
    start = replace(start, values=np.where(mask, 0.0, start.values)).changed(given or {})
    families = max((int(chunk.family.max()) + 1 for chunk in earlier), default=0)
    with without_blas_threads():
        _refresh(earlier, start)
        if not (chunks := [*earlier, *chunks_of(datasets, start, without, families)]):
            return None
        return solution(chunks, *settled(chunks, start, mask, swing), mask)


def solution(
    chunks: Sequence[Chunk],
    best: Parameters,
    unsettled: Collection[Place],
    held: np.ndarray,
    *,
    randomized: bool = True,
) -> Solution:
    """What the chunks say at their `best` values, where the parameters held[parameter] were not fitted.

    If the noise was measured with `randomized` circuits, what the model lacks averages out in it.
    """
    layout, scales = best.layout, _scales(best.layout, held)
    equations = equations_at(chunks, best.values, scales)
    trusted = trusted_slopes_at(chunks, best.values, scales, equations.weights)
    spoilt = garbage(equations, own_circuits=randomized)
    places, undetermined = {}, set()
    for place, known in place_fits(layout, equations, trusted, scales, held):
        # A qubit that ran only in pairs shares their fate.
        numbers = [layout.number[one] for one in ([place] if known.misfit else layout.pairs_of(place))]
        problem = silence(best, place, held) or next(filter(None, map(spoilt.get, numbers)), None)
        problem = problem or (UNSETTLED if place in unsettled else None)
        places[place] = replace(known, problem=problem)
        own = layout.own(place)
        is_open = held[own] | (known.noise.diagonal()[-len(own) :] > (_OPEN_FROM * scales[own]) ** 2)
        undetermined |= {layout.names[index] for index in own[is_open]}
    biased = layout.each("coherent") | (not randomized)
    return Solution(ChipFit(best, widened(places, layout, biased), frozenset(undetermined)), equations, chunks)


def settled(
    chunks: Sequence[Chunk],
    start: Parameters,
    held: np.ndarray,
    swing: float | None = None,
    least: np.ndarray | None = None,
) -> tuple[Parameters, set[Place]]:
    """The best values for the chunks, which were last predicted at `start`, and the places that did not settle.

    Args:
        chunks: The data.
        start: The values to start from.
        held: Which parameters [parameter] keep them.
        swing: If given, the fit does not wait for the last few moving places, and up to this χ² they count as settled.
            A place swings to and fro around a parameter that its data see only in second order, and on a wide chip
            some always do.
        least: The lowest values [parameter], if not those of their kinds.
    """
    layout, values = start.layout, start.values
    typical, scales = np.where(held, values, layout.each("typical")), _scales(layout, held)
    least = layout.each("least") if least is None else least
    damping, last = np.ones(len(layout.places)), np.zeros_like(values)
    feeling = [
        [layout.number[one] for one in (place, *(layout.pairs_of(place) if len(place) == 1 else ()))]
        for place in layout.places
    ]
    for _ in range(_MOST_ROUNDS):
        equations = equations_at(chunks, values, scales)
        step = _step(equations, (typical - values) / scales, (least - values) / scales) * scales * ~held
        shifts = _shifts(chunks, values, step, layout)
        moving = shifts > _SETTLED
        # Where the model does not suit the data, steps can swing to and fro.
        swinging = np.bincount(layout.place_of, (equations.normal.diagonal() + 1) * step * last / scales**2) < 0
        # A qubit's swing may show only in its couplers' data.
        felt = np.array([moving[own].any() for own in feeling])
        damping = np.where(swinging & felt, damping / 2, np.minimum(1, damping * 1.5))
        last = step * (damping * _trusted_share(chunks, step, layout))[layout.place_of]
        values = values + last
        if swing is not None and _only_swings_are_left(shifts, damping, swing):
            moving = shifts > swing
            break
        if not moving.any():
            break
        _refresh(chunks, replace(start, values=values))
    return replace(start, values=values), {place for place, moves in zip(layout.places, moving, strict=True) if moves}


def _refresh(chunks: Sequence[Chunk], parameters: Parameters) -> None:
    """Predict those afresh that have moved too far for their slopes to be followed."""
    values, layout = parameters.values, parameters.layout
    moved = (_chi_squares(one, one.extrapolated(values), values, layout).max() for one in chunks)
    stale = [
        one for one, far in zip(chunks, moved, strict=True) if far > (_STILL_STRAIGHT if one.was_fitted else _STRAIGHT)
    ]
    each(lambda chunk: chunk.refresh(parameters), stale)


def _scales(layout: ParameterLayout, held: np.ndarray) -> np.ndarray:
    """What each parameter [parameter] is measured in. Its prior is one such unit wide, and so can hold it."""
    return layout.each("scale") * np.where(held, 1e-9, 1)


def likeliest(
    start: Parameters, trials: Sequence[dict[Name, float]], datasets: Sequence[Dataset], place: Place
) -> Parameters:
    """`start` with that one of the `trials` of changes which best explains the place's short circuits."""
    short = [dataset.take(dataset.circuits.steps <= _SHORT_STEPS) for dataset in datasets]
    chunks = chunks_of(short, start, [other for other in start.layout.places if other != place])

    def distance(parameters: Parameters) -> float:
        for chunk in chunks:
            chunk.predict(parameters)
        return sum(float(((chunk.shares - chunk.chances(parameters.values)) ** 2).sum()) for chunk in chunks)

    return min((start.changed(trial) for trial in trials), key=distance)


def _only_swings_are_left(shifts: np.ndarray, damping: np.ndarray, swing: float) -> bool:
    """Whether few places move, each by a χ² shifts[place] within `swing`, or with a damping[place] that stalls it."""
    stalled = shifts * damping**2 <= _SETTLED
    return bool(np.mean(shifts > _SETTLED) <= _FEW_PLACES and ((shifts <= swing) | stalled).all())


def _step(equations: Equations, to_typical: np.ndarray, to_least: np.ndarray) -> np.ndarray:
    """The step [parameter] that solves the equations without going below to_least[parameter], all in scales."""
    normal, pull = equations.normal, equations.pull + to_typical
    held = np.zeros(len(pull), bool)
    for _ in range(3):
        stiffness = 1 + held * 1e6 * (1 + np.abs(normal.diagonal()))
        step = spsolve(
            (normal + sparse.diags_array(stiffness)).tocsc(), pull + (stiffness - 1) * np.where(held, to_least, 0)
        )
        if not (below := (step < to_least) & ~held).any():
            break
        held |= below
    return np.maximum(step, to_least)


def _shifts(chunks: Sequence[Chunk], values: np.ndarray, step: np.ndarray, layout: ParameterLayout) -> np.ndarray:
    """How far [place] a step[parameter] would move the predictions, as a χ² over that of a misfit, if there is one."""
    moved = np.sum([_chi_squares(chunk, chunk.shift(step), values, layout) for chunk in chunks], axis=0)
    missed = np.sum(
        [_chi_squares(chunk, chunk.shares - chunk.chances(values), values, layout) for chunk in chunks], axis=0
    )
    patches = np.sum(
        [np.bincount(chunk.place, minlength=len(moved)) * (chunk.shares.shape[1] - 1) for chunk in chunks], axis=0
    )
    return moved / np.maximum(1, missed / np.maximum(patches, 1))


def _chi_squares(chunk: Chunk, shift: np.ndarray, values: np.ndarray, layout: ParameterLayout) -> np.ndarray:
    """The χ² [place] of a shift[patch, outcome] of the chances."""
    return np.bincount(chunk.place, ((shift / shot_noise(chunk, values)) ** 2).sum(axis=1), len(layout.places))


def _trusted_share(chunks: Sequence[Chunk], step: np.ndarray, layout: ParameterLayout) -> np.ndarray:
    """The share [place] of a step[parameter] that the slopes can be trusted for."""
    excess = np.ones(len(layout.places))
    np.maximum.at(excess, layout.place_of, np.abs(step) / layout.each("scale") / _TRUSTED_STEP)
    for chunk in chunks:
        np.maximum.at(excess, chunk.place, np.abs(chunk.shift(step)).max(axis=1) / _TRUSTED_SHIFT)
    return 1 / excess
