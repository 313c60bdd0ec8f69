"""Bounds on what the model lacks."""

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.model.chip_fit import ChipFit


def allowance(model: ChipFit, kind: str, place: Place) -> float:
    """By at most how much what the model lacks shifts a parameter in a way that its scatter does not show."""
    values, topology = model.parameters, model.parameters.layout.topology
    if kind == "conditional_phase":  # coherent leakage pushes |11⟩ by a phase of this order when CZs are repeated
        return 2 * max(0.0, values["leakage_first", place] + values["leakage_second", place])
    shift = 0.0
    if kind == "detuning":
        # Static ZZ acts while a resting neighbour is excited, which readout cannot tell from misread.
        for other in topology.neighbours[place[0]]:
            excited = values["thermal", (other,)] + values["readout_0", (other,)]
            shift += abs(values["static_zz", topology.ordered((*place, other))]) * float(np.clip(excited, 0, 0.1))
    return shift
