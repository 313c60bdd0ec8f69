"""What a benchmark's data are good for in the error model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.model.data import Dataset
from pytest_qbench.model.fit import Solution
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.protocols.interface.plan import Plan


@dataclass(frozen=True)
class Probes:
    """Circuits that are made for the model, and that measure single gates.

    Attributes:
        dataset: `dataset(plan, counts)` gives them as the model takes them.
        start: `start(plan, counts, trusted[circuit])` gives a chip with the angles that the trusted circuits show,
            and the qubits that cannot be read.
        solution: `solution(prepared)` gives the fit to them alone, from what their benchmark's `prepare` returned.
    """

    dataset: Callable[[Plan, Counts], Dataset]
    start: Callable[[Plan, Counts, np.ndarray], tuple[Parameters, tuple[str, ...]]]
    solution: Callable[[Any], Solution | None]


@dataclass(frozen=True)
class ModelUse:
    """By default, a benchmark's circuits are fitted as far as they suit the model.

    Attributes:
        probes: If they are made for it.
        fitted: Whether they are fitted at all. Circuits that amplify what the model lacks would only spoil it.
        undisturbed: Whether no qubit in them suffers from driven neighbours, so that they speak for all parameters.
        any_angle: Whether they turn by angles other than π/2 and π, and so can fail by a pulse's nonlinearity.
        measures_angles: Whether that nonlinearity can be fitted to them.
    """

    probes: Probes | None = None
    fitted: bool = True
    undisturbed: bool = False
    any_angle: bool = False
    measures_angles: bool = False
