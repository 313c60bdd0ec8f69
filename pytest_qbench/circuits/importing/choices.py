"""What a circuit's file leaves open, and whoever reads it has to choose."""

import math
import random
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator

from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import unknown
from pytest_qbench.inputs.values import number

_MOST_STATED = 6


def _values(given: Any) -> Any:
    """From "a=1,b=2", a list of such, a mapping, or numbers in order, which are named "0", "1" and so on."""
    if isinstance(given, Mapping):
        return {str(getattr(key, "name", key)).strip(): number(value) for key, value in given.items()}
    if not isinstance(given, Iterable):
        raise ValueError(f"expected NAME=VALUE or a list of numbers, found {given!r:.60}")
    items = [given] if isinstance(given, str) else given
    parts = [part for item in items for part in (item.split(",") if isinstance(item, str) else [item])]
    named = [part.rpartition("=") for part in parts if isinstance(part, str) and "=" in part]
    if not named:
        return {str(position): number(part) for position, part in enumerate(parts)}
    values = {name.strip(): number(value) for name, _, value in named}
    if len(values) < len(parts):
        raise ValueError("expected NAME=VALUE for each, and each name once; write decimals with a point")
    return values


# Free parameters' values in radians, by name or by position.
ParameterValues = Annotated[dict[str, float], BeforeValidator(_values)]


@dataclass(frozen=True)
class Choices:
    """How to read a circuit.

    Attributes:
        mid_circuit: Whether it may measure, reset and branch before its end.
        dt_ns: How long the device's dt is, if it has one.
        parameters: The items of the user's `ParameterValues`.
    """

    mid_circuit: bool = False
    dt_ns: float | None = None
    parameters: tuple[tuple[str, float], ...] = ()

    def value_of(self, name: str, position: int) -> float:
        """The user's value for a free parameter, else a random angle that only its name decides.

        So a circuit is the same in every run and in every format, and its fidelities can be compared.
        """
        given = dict(self.parameters)
        key = _key_for(name, position, given)
        if key is not None:
            return given[key]
        return round(math.tau * (random.Random(_spelling(name)).random() - 0.5), 3)

    def require_used(self, circuits: Sequence[Sequence[str]]) -> None:
        """Raise InputError unless each given value has its parameter among those of the circuits, in their order."""
        given = dict(self.parameters)
        counts = sorted({len(names) for names in circuits if names})
        if given and not counts:
            raise InputError("values are given, and no circuit has free parameters")
        if "0" in given and counts != [len(given)]:
            raise InputError(f"{len(given)} value(s) are given for {' and '.join(map(str, counts))} free parameter(s)")
        used = {_key_for(name, position, given) for names in circuits for position, name in enumerate(names)}
        for key in (key for key in given if key not in used):
            raise InputError(unknown("free parameter", key, [name for names in circuits for name in names]))

    def note_on(self, values: Mapping[str, float]) -> str:
        """Which of a circuit's parameters are at random values; "" if none is."""
        given = dict(self.parameters)
        drawn = [name for position, name in enumerate(values) if _key_for(name, position, given) is None]
        stated = [f"{name} = {values[name]:g}" for name in drawn[:_MOST_STATED]]
        more = f" and {len(drawn) - len(stated)} more" if drawn[_MOST_STATED:] else ""
        return (
            f"free parameters are at random values, the same in every run: {', '.join(stated)}{more}" if drawn else ""
        )


def _key_for(name: str, position: int, given: Mapping[str, float]) -> str | None:
    exact = next((key for key in (name, str(position)) if key in given), None)
    return exact or next((key for key in given if _spelling(key) == _spelling(name)), None)


def _spelling(name: str) -> str:
    """Qiskit exports θ[0] as _θ_0_."""
    return re.sub(r"[\W_]+", "_", name).strip("_")
