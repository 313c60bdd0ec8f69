"""What is unusual in one run, in words."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.inputs.names import plural
from pytest_qbench.stats.usual import runs_to_stay
from pytest_qbench.storage.usual import Deviation
from pytest_qbench.tracking.families import Family
from pytest_qbench.tracking.tracks import Track


def factor_of(excess: float) -> float | None:
    """From its logarithm. None where no signal is left."""
    return math.exp(excess) if math.isfinite(excess) else None


def deviation(
    family: Family, place: Place, kind: Literal["shift", "stays", "slide", "watch"], excess: float, runs: int = 1
) -> Deviation:
    """On one place or, without qubits, across the chip."""
    factor = factor_of(excess)
    subject = f"The {family.title} error on {place_name(place)}" if place else f"{family.title} errors across the chip"
    is_now, has, its = ("is", "has", "its") if place else ("are", "have", "their")
    if factor is None:
        size = "could not be measured"
    elif kind == "slide":
        size = f"{has} slid to {factor:.1f} times {its} earlier level"
    else:
        size = f"{is_now} {factor:.1f} times {its} usual level"
    return Deviation(
        family=family.name, qubits=place, kind=kind, factor=factor, runs=runs, message=f"{subject} {size}."
    )


def deviations_of(track: Track) -> Iterator[Deviation]:
    """In its last run. What is wrong with the whole chip is not told again for each place."""
    found, levels = track.days[-1].judgement, track.levels[-1]
    slide = levels - found.first
    if found.shifted or found.chip_slid:
        sizes = found.excess if found.shifted else slide
        sizes = sizes[np.isfinite(sizes)] if 2 * np.isfinite(sizes).sum() > np.isinf(sizes).sum() else [math.inf]
        yield deviation(track.family, (), "shift" if found.shifted else "slide", float(np.median(sizes)))
        return
    for at, place in enumerate(track.places):
        if found.slid[at]:
            yield deviation(track.family, place, "slide", slide[at])
        elif (runs := int(found.streak[at])) and not math.isnan(found.excess[at]):
            one = deviation(track.family, place, "stays" if found.stayed[at] else "watch", found.excess[at], runs)
            more = runs_to_stay(int((~np.isnan(levels)).sum())) - runs
            left = f"The gate trips if it stays so for {plural(more, 'more run')}."
            one.message += f" It has been bad for {runs} runs." if found.stayed[at] else f" {left}"
            yield one
