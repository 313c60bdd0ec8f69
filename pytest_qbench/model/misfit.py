"""How far data are from the model, by place and by job."""

import math
from dataclasses import dataclass

import numpy as np

from pytest_qbench.model.equations import Equations

_FEWEST_TO_COMPARE = 40


@dataclass(frozen=True)
class Misfit:
    """How far data are from the model.

    Attributes:
        ratio: χ² per degree of freedom: about 1 if shot noise is all that is left. Healthy real chips have more.
        dof: The degrees of freedom.
    """

    ratio: float
    dof: float

    @staticmethod
    def of(equations: Equations, patches: np.ndarray, fitted: int) -> "Misfit":
        """Of the patches that a mask or indices choose, on which so many parameters were `fitted`."""
        all_dof = float(equations.dof[patches].sum())
        dof = max(all_dof - fitted, all_dof / 2)
        return Misfit(float(equations.chi_square[patches].sum()) / dof, dof)

    @property
    def excess(self) -> float:
        """The factor, at least 1, by which `ratio` is more than shot noise can plausibly give."""
        return max(1.0, self.ratio / (1 + 2 * math.sqrt(2 / self.dof)))

    @property
    def sigmas(self) -> float:
        """By how many standard deviations `ratio` is above 1, after Wilson and Hilferty."""
        variance = 2 / (9 * self.dof)
        return (self.ratio ** (1 / 3) - 1 + variance) / math.sqrt(variance)


def job_excesses(equations: Equations) -> dict[int, float]:
    """By what factor each job's circuits miss the model more than those of their families do in the other jobs.

    A fault that the model lacks shows in every job that meets it, and so gives about 1. Jobs that share too few
    families with others are left out.
    """
    found = {}
    all_chi_square, all_dof = (np.bincount(equations.family, one) for one in (equations.chi_square, equations.dof))
    for job in np.unique(equations.job).tolist():
        own = equations.job == job
        chi_square, dof = (np.bincount(equations.family, own * one) for one in (equations.chi_square, equations.dof))
        shared = (dof > 0) & (all_dof > dof)
        if dof[shared].sum() >= _FEWEST_TO_COMPARE:
            elsewhere = np.maximum(1, (all_chi_square - chi_square)[shared] / (all_dof - dof)[shared])
            found[job] = float(chi_square[shared].sum() / (elsewhere @ dof[shared]))
    return found
