"""The ensembles that stand in for a gate, and their averaged channels."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from pytest_qbench.circuits.decomposition.two_qubit import decompose, template
from pytest_qbench.circuits.decomposition.weyl import core
from pytest_qbench.circuits.paulis import CZ, PAULIS, depolarizing, is_unitary, transfer_matrix
from pytest_qbench.errors import InputError
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.protocols.interface.plan import fingerprint

MAX_MEMBERS = 256

# From a gate to its members: unitaries that are equally likely, or (probability, unitary) pairs.
Ensemble = Callable[[np.ndarray], Sequence[Any]]


def reflection(gate: np.ndarray) -> list[np.ndarray]:
    """Four members [4, 4] for gate[4, 4], with its Weyl angles a and b each kept or reflected about π/4.

    Reflecting both together would not be enough.
    """
    before, (a, b, c), after = decompose(gate)
    reflected = product((a, np.pi / 2 - a), (b, np.pi / 2 - b))
    return [np.kron(*after) @ core(x, y, c) @ np.kron(*before) for x, y in reflected]


def pauli(gate: np.ndarray) -> list[np.ndarray]:
    """Four members [4, 4]: gate[4, 4] with the same Pauli on its left input and on its right output."""
    return [np.kron(PAULIS[0], one) @ gate @ np.kron(one, PAULIS[0]) for one in PAULIS]


BUILT_IN: dict[str, Ensemble] = {"reflection": reflection, "pauli": pauli}


@dataclass(frozen=True)
class Members:
    """The compiled ensembles of a brickwork's gates. Equal gates are of one *kind*, and share theirs.

    Attributes:
        layers: [kind, member, 4, qubit, 2, 2], each member's one-qubit layers around three CZs.
        chances: [kind, member], the chance of drawing each. It is 0 for members that only pad the array.
        kinds: [gate], the kind of each of `Brickwork.gates`.
    """

    layers: np.ndarray
    chances: np.ndarray
    kinds: np.ndarray

    @staticmethod
    def of(gates: Sequence[np.ndarray], ensemble: Ensemble) -> "Members":
        """Apply `ensemble` to each distinct gate [4, 4], and compile its members. Raises InputError for bad ones."""
        # Not by their bytes: whether two ways to compute a gate agree to the last bit depends on the processor.
        keys = [fingerprint(gate) for gate in gates]
        distinct = dict(zip(keys, gates, strict=True))
        drawn = [_checked(ensemble(gate)) for gate in distinct.values()]
        most = max(len(chances) for chances, _ in drawn)
        layers = [np.resize([template(member) for member in members], (most, 4, 2, 2, 2)) for _, members in drawn]
        chances = [np.pad(chances, (0, most - len(chances))) for chances, _ in drawn]
        kind = {key: index for index, key in enumerate(distinct)}
        return Members(np.array(layers), np.array(chances), np.array([kind[key] for key in keys]))

    def tables(self) -> dict[str, np.ndarray]:
        """The three arrays by name, as `Plan.tables` stores them."""
        return dict(vars(self))


def _checked(members: Sequence[Any]) -> tuple[np.ndarray, np.ndarray]:
    """An ensemble's chances [member] and unitaries [member, 4, 4], if its average is unital in space."""
    try:
        weighted = [member if len(member) == 2 else (1 / len(members), member) for member in members]
        chances = np.array([chance for chance, _ in weighted], float)
        gates = np.array([gate for _, gate in weighted], complex)
    except (TypeError, ValueError):
        chances = gates = np.zeros(0)
    if gates.shape[1:] != (4, 4) or len(gates) > MAX_MEMBERS or not is_unitary(gates):
        raise InputError(f"ensemble: expected up to {MAX_MEMBERS} unitaries of 4 x 4, or (probability, unitary) pairs")
    if not ((chances >= 0).all() and abs(chances.sum() - 1) < 1e-9):
        raise InputError("ensemble: the probabilities must add up to 1, and none be negative")
    channel = np.tensordot(chances, transfer_matrix(gates), axes=1).reshape(4, 4, 4, 4)
    for side, block in (("left", channel[1:, 0, 1:, 0]), ("right", channel[0, 1:, 0, 1:])):
        if np.abs(block).max() > 1e-8:
            raise InputError(
                f"ensemble: its average is not unital in space: the {side} output still depends on the "
                f"{side} input (by {np.abs(block).max():.2g}), so the formulas do not hold"
            )
    return chances / chances.sum(), gates


def averaged_channel(tables: Mapping[str, np.ndarray], gate: int, budget: Budget | None) -> np.ndarray:
    """The transfer matrix [out left, out right, in left, in right] of a gate's compiled ensemble.

    A budget's depolarizing noise follows each CZ and each one-qubit layer but the last, which the next gate plays.
    """
    kind = tables["kinds"][gate]
    pulse_noise = depolarizing(1, budget.polarization(1, 1, 0) if budget else 1)
    entangle = (
        depolarizing(2, budget.polarization(2, 0, 1) if budget else 1)
        @ transfer_matrix(CZ)
        @ np.kron(pulse_noise, pulse_noise)
    )
    local = transfer_matrix(tables["layers"][kind])
    layers = np.einsum("mlac,mlbd->mlabcd", local[:, :, 0], local[:, :, 1]).reshape(-1, 4, 16, 16)
    members = layers[:, 3] @ entangle @ layers[:, 2] @ entangle @ layers[:, 1] @ entangle @ layers[:, 0]
    return np.tensordot(tables["chances"][kind], members, axes=1).reshape(4, 4, 4, 4)
