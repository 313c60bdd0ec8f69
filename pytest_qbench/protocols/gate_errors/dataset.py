"""The plan and its counts as the model takes them."""

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.model.data import Dataset
from pytest_qbench.model.parameters import COUPLER_KINDS, KINDS, Parameters
from pytest_qbench.model.pieces import Piece, pieces_of
from pytest_qbench.protocols.gate_errors import swap
from pytest_qbench.protocols.gate_errors.design import durations_of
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


def typical_chip(plan: Plan) -> Parameters:
    """With the plan's qubits, couplers and durations."""
    qubits = plan.circuits.qubits
    chip = Topology(qubits, tuple((qubits[a], qubits[b]) for a, b in plan.tables["couplers"]))
    return Parameters.typical(chip, durations_of(plan))


def laid_out(plan: Plan) -> list[Piece]:
    """The `pieces` of its dataset on that chip."""
    return pieces_of(plan.circuits, typical_chip(plan), _is_modelled(plan))


def dataset_of(plan: Plan, counts: Counts) -> Dataset:
    """Circuits of one sort and length are one family."""
    sorts, sort = np.unique(plan["sort"], return_inverse=True)
    length = np.unique(plan["length"], return_inverse=True)[1]
    informs = np.array([[name not in _INFORMS or kind.name in _INFORMS[name] for kind in KINDS] for name in sorts])
    return Dataset(plan.circuits, counts, sort * (length.max() + 1) + length, informs[sort], used=_is_modelled(plan))


def _is_modelled(plan: Plan) -> np.ndarray:
    """Which circuits [circuit] are fitted. The model lacks the swap."""
    return np.asarray(plan["sort"] != swap.SORT)
