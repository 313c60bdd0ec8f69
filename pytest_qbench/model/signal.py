"""Tell counts that follow their circuits from garbage. Noise can fit the model well, and real chips often do not."""

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.model.equations import Equations
from pytest_qbench.model.misfit import Misfit
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.stats.estimate import NO_SIGNAL

GARBLED = "some circuits came back as garbage on every qubit and coupler, as when a job goes wrong"
FAR_OFF = "the model is far from its counts; check that they are those of these circuits, in this order"
_LEAST_CONTRAST = 0.2
# Of a place's circuits, this share with the surest outcomes is looked at. So many of those may have lost it.
_SUREST, _MOST_LOST, _FEWEST = 0.4, 0.08, 8
_SIGMAS = 4.0
# A misfit grows with the shots. Real transmons mostly stay under the first for each shot, and nearly all the second.
_UNUSUAL, _UNHEARD_OF = 7 / 256, 0.075


def silence(chip: Parameters, place: Place, held: np.ndarray) -> str | None:
    """The problem, if a qubit of the place hardly reads 1 more often after preparing 1 than after preparing 0.

    A readout that is among the parameters held[parameter] is taken to be as bad as the other.
    """
    for qubit in place:
        own = [chip.layout.index(kind, (qubit,)) for kind in ("readout_0", "readout_1")]
        misreads = chip.values[own][~held[own]]
        if misreads.size and 1 - 2 * misreads.mean() < _LEAST_CONTRAST:
            return f"{NO_SIGNAL}: {qubit}'s readout failed, or these counts are not those of these circuits"
    return None


def garbage(equations: Equations, *, own_circuits: bool) -> dict[int, str]:
    """The problem of each place, by its number, whose counts are in part not those of its circuits.

    Such garbage lowers the signal at all depths alike, and so would pass for readout error. With our `own_circuits`,
    a large misfit on some places is a fault to name, and only one on every place is garbage.
    """
    patches = {place: equations.place == place for place in np.unique(equations.place).tolist()}
    misfits = {place: _misfit_a_shot(equations, own) for place, own in patches.items()}
    is_random = min(_lost_share(equations, own) for own in patches.values()) > _MOST_LOST
    if is_random or (own_circuits and min(misfits.values()) > _UNUSUAL):
        return dict.fromkeys(patches, GARBLED)
    return {place: FAR_OFF for place, misfit in misfits.items() if not own_circuits and misfit > _UNHEARD_OF}


def _misfit_a_shot(equations: Equations, patches: np.ndarray) -> float:
    misfit = Misfit.of(equations, patches, 0)
    return (misfit.ratio - 1) / equations.shots[patches].mean() if misfit.sigmas > _SIGMAS else 0.0


def _lost_share(equations: Equations, patches: np.ndarray) -> float:
    """Of the circuits with the surest outcomes, the share that is nearer to random bits than to those."""
    measured, predicted = equations.likeliest[patches].T
    random, chi_square = 1 / (equations.dof[patches] + 1), equations.chi_square[patches]
    sure = predicted >= np.quantile(predicted, 1 - _SUREST)
    lost = (np.abs(measured - random) < np.abs(predicted - random) / 3) & (chi_square > _SIGMAS**2)
    return float(lost[sure].mean()) if sure.sum() >= _FEWEST else 0.0
