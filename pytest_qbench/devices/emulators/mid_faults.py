"""Read the faults of measurements, resets and feedback, such as `measure-flip:QB1:3%`."""

import math
from collections.abc import Callable

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.paulis import rotation, transfer_matrix
from pytest_qbench.devices.emulators.channels import pauli_channel, relaxation
from pytest_qbench.devices.emulators.mid_noise import MidNoise
from pytest_qbench.devices.emulators.noise import NoiseModel
from pytest_qbench.devices.emulators.spelling import places_of, probability, radians, required, up_to
from pytest_qbench.inputs.names import is_pattern, split_place

_Apply = Callable[[MidNoise, Place, float], None]


def _channel(of_size: Callable[[float], np.ndarray]) -> _Apply:
    return lambda noise, place, size: noise.add(place, of_size(size))


def _chance(attribute: str) -> _Apply:
    return lambda noise, place, size: getattr(noise, attribute).update({place[0]: size})


# Each with the number of qubits in its place, its reader if it takes a value, and what it does.
KINDS: dict[str, tuple[int, Callable[[str], float] | None, _Apply]] = {
    "measure-flip": (1, probability, _channel(lambda chance: pauli_channel({"X": chance}))),
    "measure-decay": (1, up_to(0.99), _channel(lambda chance: relaxation(1.0, -math.log1p(-chance), 0.0))),
    "measure-leakage": (1, probability, _chance("leakage")),
    "measure-misread": (1, probability, _chance("misread")),
    "measure-dephasing": (2, probability, _channel(lambda chance: pauli_channel({"Z": chance}))),
    "measure-phase": (2, radians, _channel(lambda angle: transfer_matrix(rotation("Z", angle)))),
    "measure-correlated": (2, probability, lambda noise, place, size: noise.correlated.update({place: size})),
    "reset-incomplete": (1, probability, _chance("incomplete")),
    "feedback-late": (1, probability, _chance("late")),
    "feedback-inverted": (1, None, lambda noise, place, _: noise.inverted.update(place)),
    "feedback-source": (2, None, lambda noise, place, _: noise.sources.update({place[0]: place[1]})),
}


def inject(model: NoiseModel, name: str, where: str, value: str) -> None:
    """Add a fault of one of `KINDS` to the model. Raises ValueError for a bad place or value."""
    width, reader, apply = KINDS[name]
    if reader is None and value:
        raise ValueError(f"{name} takes no value")
    size, places = reader(required(value)) if reader else 0.0, places_of(model.topology, where, width, coupled=False)
    if width == 2 and is_pattern(where) and name != "measure-correlated":
        places = _in_order(places, where)
    for place in places:
        apply(model.mid, place, size)


def _in_order(couplers: list[Place], where: str) -> list[Place]:
    """`QB3-*` puts QB3 first and `*-QB3` last, and `*` stands for both orders."""
    first, *_, last = (part.lower() for part in (*split_place(where), *split_place(where)[-1:]))
    pairs = [pair for coupler in couplers for pair in (coupler, coupler[::-1])]
    named = list(zip((first, last), (0, 1), strict=True))
    return [pair for pair in pairs if all(is_pattern(name) or name == pair[at].lower() for name, at in named)]
