"""The two-qubit gates that a CZ can be built from, and how."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import CXGate, CZGate, ECRGate, RXXGate, RYYGate, RZXGate, RZZGate, XXPlusYYGate
from qiskit.quantum_info import Operator

from pytest_qbench.circuits.cliffords import HADAMARD, UNITARIES
from pytest_qbench.circuits.paulis import PAULIS, rotation
from pytest_qbench.circuits.pulses import QUARTER

_I, _X, _, _Z = PAULIS
_H = UNITARIES[HADAMARD]
# These turn Z into X and into Y. A ZZ rotation by ±π/2 is a CZ but for a Z rotation by ∓π/2 on each qubit.
_TO_X, _TO_Y = rotation("Y", QUARTER), rotation("X", -QUARTER)
_BACK, _FORTH = rotation("Z", -QUARTER), rotation("Z", QUARTER)
_FROM_X, _FROM_Y = _BACK @ _TO_X.conj().T, _BACK @ _TO_Y.conj().T


@dataclass(frozen=True, eq=False)
class Recipe:
    """A CZ from a `gate`.

    Attributes:
        gate: Qiskit's own form of it.
        dressing: The one-qubit unitaries, as (on the first qubit, on the second), before, between and after its uses.
        composite: What the CZ is built from, in words, if that is more than one gate.
        diagonal: Whether a Z rotation passes through it.
    """

    gate: Gate
    dressing: tuple[tuple[np.ndarray, np.ndarray], ...]
    composite: str = ""
    diagonal: bool = False

    @property
    def uses(self) -> int:
        return len(self.dressing) - 1


def _of_half_swaps(sign: Literal[-1, 1]) -> Recipe:
    """A π pulse between the two cancels their YY."""
    last = (_BACK if sign > 0 else _FORTH) @ _TO_X.conj().T
    return Recipe(XXPlusYYGate(sign * QUARTER), ((_X @ _TO_X, _TO_X), (_X, _I), (last, last)), "two √iSWAPs")


def _of_swaps(sign: Literal[-1, 1]) -> Recipe:
    """The second swap undoes the first, and turns the pulse between them into a rotation of both qubits."""
    between = rotation("X", -sign * QUARTER) @ _Z
    return Recipe(XXPlusYYGate(sign * np.pi), ((_Z, _TO_Y), (between, _I), (_BACK, _FROM_Y)), "two iSWAPs")


# The best first.
_RECIPES = {
    "cz": Recipe(CZGate(), ((_I, _I), (_I, _I)), diagonal=True),
    "cx": Recipe(CXGate(), ((_I, _H), (_I, _H))),
    "ecr": Recipe(ECRGate(), ((_X, _H), (_FORTH, _H @ rotation("X", QUARTER)))),
    "rzz": Recipe(RZZGate(QUARTER), ((_I, _I), (_BACK, _BACK)), diagonal=True),
    "rxx": Recipe(RXXGate(QUARTER), ((_TO_X, _TO_X), (_FROM_X, _FROM_X))),
    "ryy": Recipe(RYYGate(QUARTER), ((_TO_Y, _TO_Y), (_FROM_Y, _FROM_Y))),
    "rzx": Recipe(RZXGate(QUARTER), ((_I, _TO_X), (_BACK, _FROM_X))),
    "sqrt_iswap": _of_half_swaps(-1),
    "sqrt_iswap_dg": _of_half_swaps(1),
    "iswap": _of_swaps(-1),
    "iswap_dg": _of_swaps(1),
}
# The full angle of gates that take one. IonQ's are in turns.
_ANGLES = {
    **dict.fromkeys(("rzz", "rxx", "ryy", "rzx"), (QUARTER,)),
    "zz": (0.25,),
    "ms": (0.0, 0.0, 0.25),
    "xx_plus_yy": (QUARTER, 0.0),
}
# For gates that do not tell their matrix.
_SAME_AS = {"zz": "rzz", "ms": "rxx", "siswap": "sqrt_iswap", "sqiswap": "sqrt_iswap"}


@dataclass(frozen=True, eq=False)
class Entangler:
    """A target's gate of this `name`, as the `operation` to play."""

    name: str
    operation: Any
    recipe: Recipe


def two_qubit_gates(target: Any) -> list[str]:
    """The names of all that a target has."""
    operations = {name: target.operation_from_name(name) for name in sorted(target.operation_names)}
    return [name for name, one in operations.items() if isinstance(one, Gate) and one.num_qubits == 2]


def entanglers_of(target: Any) -> list[Entangler]:
    """Those of a target, the best first. A gate is known by its matrix, or else by its name."""
    order = list(_RECIPES.values())
    found = [one for name in two_qubit_gates(target) for one in _recognised(name, target.operation_from_name(name))]
    return sorted(found, key=lambda one: (order.index(one.recipe), one.name not in _RECIPES))


def _recognised(name: str, operation: Any) -> Iterator[Entangler]:
    if operation.is_parameterized():
        if len(angles := _ANGLES.get(name, ())) != len(operation.params):
            return
        operation = with_params(operation, angles)
    recipe = _RECIPES.get(_SAME_AS.get(name, name))
    with contextlib.suppress(Exception):
        matrix = Operator(operation)
        recipe = next((one for one in _RECIPES.values() if matrix.equiv(Operator(one.gate))), None)
    if recipe:
        yield Entangler(name, operation, recipe)


def with_params(operation: Any, params: Any) -> Any:
    """A copy of a target's operation, with these values."""
    bound = operation.to_mutable()
    bound.params, bound.definition = list(params), None
    return bound
