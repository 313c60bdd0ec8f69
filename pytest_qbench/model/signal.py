"""Tell counts that follow their circuits from garbage. A misfit cannot: pure noise fits well, and real chips do not."""

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.model.equations import Equations
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.stats.estimate import NO_SIGNAL

GARBLED = "some circuits came back as random bits on every qubit and coupler, as when a job goes wrong"
_LEAST_CONTRAST = 0.2
# Of a place's circuits, this share with the surest outcomes is looked at. So many of those may have lost it.
_SUREST, _MOST_LOST, _FEWEST = 0.4, 0.08, 8
_SIGMAS = 4.0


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


def is_garbled(equations: Equations) -> bool:
    """Whether, on every place, some circuits with a sure outcome are nearer to random bits than to that.

    Such garbage lowers the signal at all depths alike, and so would pass for readout error.
    """
    shares = [_lost_share(equations, equations.place == place) for place in np.unique(equations.place)]
    return min(shares) > _MOST_LOST


def _lost_share(equations: Equations, patches: np.ndarray) -> float:
    measured, predicted = equations.likeliest[patches].T
    random, chi_square = 1 / (equations.dof[patches] + 1), equations.chi_square[patches]
    sure = predicted >= np.quantile(predicted, 1 - _SUREST)
    lost = (np.abs(measured - random) < np.abs(predicted - random) / 3) & (chi_square > _SIGMAS**2)
    return float(lost[sure].mean()) if sure.sum() >= _FEWEST else 0.0
