"""A resonator's noise. It is no mode of its own here: each pair's CZ gets the noise of its three gates."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from pytest_qbench.circuits.paulis import depolarizing, rotation, transfer_matrix
from pytest_qbench.devices.emulators.noise import NoiseModel
from pytest_qbench.devices.emulators.spelling import places_of, radians, required, up_to
from pytest_qbench.inputs.names import split_place

KINDS = ("move-infidelity", "move-z")


def add_to_moves(model: NoiseModel, qubit: str, channel: np.ndarray, *, in_visits: bool = True) -> None:
    """Apply channel[4, 4] whenever the qubit has moved for a CZ, and `in_visits` without a CZ too."""
    assert model.resonator
    for pair in model.resonator.pairs(model.resonator.qubits):
        if pair[0] == qubit:
            model.add("cz", pair, np.kron(channel, np.eye(4)))
    if in_visits:
        model.add("visit", (qubit,), channel)


def inject(model: NoiseModel, name: str, where: str, value: str) -> None:
    """One of the `KINDS`, on a qubit: noise in a MOVE there and back, or a Z in radians from each stay for a CZ."""
    if model.resonator is None:
        raise ValueError("this chip has no resonator")
    where = "-".join(part for part in split_place(where) if part.lower() != model.resonator.name.lower())
    for (qubit,) in places_of(model.topology, where, 1, coupled=False):
        if name == "move-z":
            add_to_moves(model, qubit, transfer_matrix(rotation("Z", radians(required(value)))), in_visits=False)
        else:
            add_to_moves(model, qubit, depolarizing(1, 1 - 2 * up_to(0.5)(required(value))))


def pairs_meant(model: NoiseModel, where: str) -> Iterator[str]:
    """For a place such as "QB3-COMPR1", the pairs whose CZ that is, with a mover in place of the resonator."""
    name = model.resonator.name if model.resonator else ""
    parts = split_place(where)
    if model.resonator and len(parts) == 2 and name.lower() in (lowered := [part.lower() for part in parts]):
        at = lowered.index(name.lower())
        targets = set(chain(*places_of(model.topology, parts[1 - at], 1, coupled=False)))
        for mover, target in model.resonator.pairs(model.resonator.qubits):
            if target in targets:
                yield f"{target}-{mover}" if at else f"{mover}-{target}"
