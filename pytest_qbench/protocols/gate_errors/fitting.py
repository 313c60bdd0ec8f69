"""From the plan's counts to the fitted model of the whole chip."""

from dataclasses import dataclass, replace

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.parts import Place
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.model.data import Dataset
from pytest_qbench.model.fit import Solution, fit
from pytest_qbench.model.parameters import KINDS, UNTIMED, Parameters
from pytest_qbench.model.pieces import Piece
from pytest_qbench.protocols.gate_errors.dataset import dataset_of
from pytest_qbench.protocols.gate_errors.probes import COUPLER_PROBES, QUBIT_PROBES
from pytest_qbench.protocols.gate_errors.start import starting_point
from pytest_qbench.protocols.interface.plan import Plan

# From this factor on shot noise's χ², a place's fitted angles may be no more than a name for something else.
_DOUBTFUL_FROM = 2.5


@dataclass(frozen=True)
class Fitted:
    """The `solution` is without the `unreadable` qubits and their couplers. It is None if that leaves nothing.

    `families` are the model's, by sort and length. `plain` has the places that the model does not suit, from their
    random sequences alone and without any angle.
    """

    solution: Solution | None
    unreadable: tuple[str, ...]
    families: dict[tuple[str, float], int]
    plain: ChipFit | None


def fit_plan(plan: Plan, counts: Counts, pieces: list[Piece] | None = None) -> Fitted:
    """The fit to a plan's counts, which all of its cases share. `pieces` are those of the plan `laid_out`."""
    start, unreadable = starting_point(plan, counts)
    without = [place for place in start.layout.places if set(place) & set(unreadable)]
    dataset, keys = dataset_of(plan, counts), zip(plan["sort"].tolist(), plan["length"].tolist(), strict=True)
    # No probe measures a ZZ that comes with the pulses. Left open, it would only blur the CZ's infidelity.
    # A stored run of an earlier release keeps the figures that it had, when pulses were taken not to leak.
    held = ["pulse_zz"] if "random_phases" in plan.tables else ["pulse_zz", "pulse_leakage"]
    held += UNTIMED if {"detuning", "idles"}.isdisjoint(plan["sort"].tolist()) else ()
    # On a shared bus, pairs at rest are not coupled, and no probe looks. Left open, their ZZ would wander.
    held += ["static_zz"] if "detuning" in plan["sort"] and "static zz" not in plan["sort"] else []
    angles = [kind.name for kind in KINDS if kind.coherent]
    held += [] if "amplitude" in plan["sort"] else angles  # without probes, all that they do counts as noise
    solution = fit([replace(dataset, pieces=pieces)], start, without, held)
    plain = (
        _plain(solution.chip, dataset.take(~np.isin(plan["sort"], [*QUBIT_PROBES, *COUPLER_PROBES])), start, angles)
        if solution
        else None
    )
    return Fitted(solution, unreadable, dict(zip(keys, dataset.family.tolist(), strict=True)), plain)


def is_doubtful(chip: ChipFit, place: Place) -> bool:
    """Whether the model clearly misfits on a place, or on one of its qubits."""
    misfits = map(chip.misfit, {place, *((qubit,) for qubit in place)})
    return any(misfit and misfit.excess > _DOUBTFUL_FROM for misfit in misfits)


def _plain(chip: ChipFit, random_sequences: Dataset, start: Parameters, angles: list[str]) -> ChipFit | None:
    doubtful = [place for place in chip.places if is_doubtful(chip, place)]
    needed = {*doubtful, *((qubit,) for place in doubtful for qubit in place)}
    without = set(start.layout.places) - needed
    found = fit([random_sequences], start, without, angles) if doubtful else None
    return found.chip if found else None
