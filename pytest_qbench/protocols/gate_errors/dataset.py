"""The plan and its counts as the model takes them."""

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.model.data import Dataset
from pytest_qbench.model.parameters import COUPLER_KINDS, KINDS
from pytest_qbench.protocols.gate_errors import swap
from pytest_qbench.protocols.gate_errors.probes import COUPLER_PROBES
from pytest_qbench.protocols.interface.plan import Plan

# What each sort of circuit may speak for; the others speak for all. A periodic sequence hides some errors and builds
# others up, so only its phase is trusted. Pairs leave their qubits' pulses alone, so a broken coupler spoils no qubit.
_INFORMS = {
    **{sort: [kind.name for kind in KINDS if kind.coherent] for sort in ("amplitude", "pulse phase")},
    **{sort: [kind.name for kind in COUPLER_KINDS if kind.coherent] for sort in COUPLER_PROBES},
    "czs": [*(kind.name for kind in COUPLER_KINDS), "readout_0", "readout_1", "thermal"],
    "visits": ["move_noise"],
}


def dataset_of(plan: Plan, counts: Counts) -> Dataset:
    """Circuits of one sort and length are one family. Those of the swap are left out, as the model lacks it."""
    sorts, sort = np.unique(plan["sort"], return_inverse=True)
    length = np.unique(plan["length"], return_inverse=True)[1]
    informs = np.array([[name not in _INFORMS or kind.name in _INFORMS[name] for kind in KINDS] for name in sorts])
    return Dataset(
        plan.circuits, counts, sort * (length.max() + 1) + length, informs[sort], used=plan["sort"] != swap.SORT
    )
