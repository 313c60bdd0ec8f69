"""The exact averages.

They are a 3 × 3 table, flattened. One-body: [measured Pauli, the probe's Pauli]. Two-body: [left Pauli, right Pauli].
"""

from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np

from pytest_qbench.protocols.average_computation.brickwork import Brickwork
from pytest_qbench.protocols.average_computation.ensembles import averaged_channel
from pytest_qbench.protocols.interface.budget import Budget

GateChannel = Callable[[int, int], np.ndarray]

_BELL = np.diag([1.0, 1, -1, 1])


def correlators(brickwork: Brickwork, tables: Mapping[str, np.ndarray], budget: Budget | None = None) -> np.ndarray:
    """The exact averages [9] of a brickwork whose ensembles are `tables`, from `Members.tables`.

    With a budget, they are what a device at its limits would show once readout error is divided out.
    """
    index = {place: gate for gate, place in enumerate(brickwork.gates)}

    def channel(layer: int, left: int) -> np.ndarray:
        return averaged_channel(tables, index[layer, left], budget)

    per_pulse = per_cz = per_wait = 1.0
    if budget:
        per_pulse, per_cz = budget.polarization(1, 1, 0), budget.polarization(2, 0, 1)
        per_wait = budget.polarization(1, 0, 0, waits=1)
    resting = (per_pulse * per_wait) ** 3  # through another pair's gate
    values = by_transfer(brickwork, channel) if brickwork.fits else by_contraction(brickwork, channel, resting)
    # Preparing the source takes a layer, and the CZ of a Bell pair: its own, or one that it waits for.
    # The last layer goes with the readout.
    if brickwork.body == 2:
        return values.ravel() * per_pulse**2 * per_cz
    return values.ravel() * per_pulse * (per_wait if brickwork.bell_pairs else 1.0)


def by_transfer(brickwork: Brickwork, channel: GateChannel) -> np.ndarray:
    """The table [3, 3] as products of M₊ and M₋ along the light rays, at a cost linear in the depth.

    `channel(layer, left qubit)` gives a gate's `averaged_channel`. The rays must stay on the chain.
    """
    table = np.eye(3) if brickwork.body == 1 else _BELL[1:, 1:]
    left, right = brickwork.sources[0], brickwork.sources[-1]
    for layer in range(brickwork.layers):
        plus = channel(layer, right + layer)[0, 1:, 1:, 0]
        table = plus @ table if brickwork.body == 1 else table @ plus.T
        if brickwork.body == 2:
            table = channel(layer, left - layer - 1)[1:, 0, 0, 1:] @ table
    return table


def by_contraction(brickwork: Brickwork, channel: GateChannel, resting: float) -> np.ndarray:
    """The table [3, 3] from evolving the whole state, at a cost of 4ⁿ. `channel` is as for `by_transfer`.

    In a layer without a gate, a qubit keeps the share `resting` of its Bloch vector.
    """
    sources = [np.eye(4)[axis] for axis in (1, 2, 3)] if brickwork.body == 1 else [np.ones(())]
    columns = []
    for source in sources:
        # Only the probe's Pauli part is evolved: the rest cancels between its two eigenstates.
        starts = dict.fromkeys(brickwork.bell_pairs, _BELL) | {qubit: np.eye(4)[0] for qubit in brickwork.unpaired}
        state = reduce(np.multiply.outer, [starts[qubit] for qubit in sorted(starts)], source)
        for layer in range(brickwork.layers):
            for left in brickwork.lefts(layer):
                moved = np.tensordot(channel(layer, left), state, axes=([2, 3], [left, left + 1]))
                state = np.moveaxis(moved, (0, 1), (left, left + 1))
            for qubit in brickwork.resting(layer):
                np.moveaxis(state, qubit, 0)[1:] *= resting
        ordered = np.moveaxis(state, brickwork.measured, range(brickwork.body))
        columns.append(ordered[(slice(1, None),) * brickwork.body + (0,) * (brickwork.width - brickwork.body)])
    return np.stack(columns, axis=-1).reshape(3, 3)
