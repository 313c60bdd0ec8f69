"""Read the faults of the control stack, such as `phase-bits:QB1:4` and `slow:3`."""

from collections.abc import Callable
from fnmatch import fnmatchcase

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.devices.emulators.control import Tail
from pytest_qbench.devices.emulators.noise import NoiseModel
from pytest_qbench.devices.emulators.spelling import places_of, probability, radians, required, up_to
from pytest_qbench.inputs.names import is_pattern, split_place
from pytest_qbench.inputs.values import number

_Reader = Callable[[str], float]
_USUAL_TAIL_NS = 30.0
_MOST_PULSE_LEAKAGE = 0.5  # at which |1⟩ always leaks


def _whole(least: int, most: int = 10**9) -> _Reader:
    def read(text: str) -> int:
        value = number(text)
        if value != round(value) or not least <= value <= most:
            raise ValueError(f"expected a whole number from {least} to {most:,}, found {text}")
        return round(value)

    return read


def _time(text: str) -> float:
    if not 1e-6 <= number(text) <= 1e9:
        raise ValueError(f"a time must be above zero, from 1e-6 to 1e9; found {text}")
    return number(text)


# Each with the number of qubits in its place, and its reader if it takes a value.
_OF_A_PLACE: dict[str, tuple[int, _Reader | None]] = {
    "phase-bits": (1, _whole(1, 32)),
    "phase-sector": (1, radians),
    "phase-skew": (1, up_to(1.5, least=-1.5)),  # at a quarter turn, Y would be X
    "phase-saturation": (1, None),
    "phase-negated": (1, None),
    "iq-gain": (1, up_to(1, least=-1)),
    "compression": (1, up_to(1, least=-1)),
    "drag": (1, radians),
    "drag-tilt": (1, radians),
    "pulse-leakage": (1, up_to(_MOST_PULSE_LEAKAGE)),
    "heating": (1, up_to(0.5)),
    "reset": (1, up_to(0.9)),  # nearer to 1, the shots would not reach a stationary state
    "reset-excited": (1, probability),
    "pulse-overlap": (2, probability),
    "spectator-phase": (3, radians),
    "spectator-cphase": (3, radians),
}
_TAILS = ("cz-memory", "cz-memory-phase")
# Each with its reader, and a value for the message.
_OF_THE_RUN: dict[str, tuple[_Reader, str]] = {
    "delay-scale": (up_to(1000), "2"),
    "delay-grid": (_time, "0.5"),
    "delay-cap": (_time, "65"),
    "truncate": (_whole(1), "256"),
    "results-late": (_whole(0), "1"),
    "results-stale": (probability, "5%"),
    "repeated-shots": (_whole(1), "2"),
    "corrupt-circuits": (_whole(0), "128"),
    "corrupt-shots": (_whole(0), "4096"),
    "slow": (up_to(1000, least=0.001), "3"),
}
KINDS = (*_OF_A_PLACE, *_TAILS, *_OF_THE_RUN, "recompile")


def inject(model: NoiseModel, name: str, where: str, value: str) -> None:
    """Add a fault of one of `KINDS` to the model. Raises ValueError for a bad place or value."""
    control, attribute = model.control, name.replace("-", "_")
    if name == "recompile":
        if value or where not in ("", "*"):
            raise ValueError("recompile takes no place and no value")
        control.recompile = True
    elif name in _OF_THE_RUN:
        reader, example = _OF_THE_RUN[name]
        text = value if where == "*" else where
        if not text or (value and where != "*"):
            raise ValueError(f"expected a value and no place, as in {name}:{example}")
        setattr(control, attribute, reader(text))
    elif name in _TAILS:
        tail, tails = _tail(required(value)), getattr(control, attribute)
        for pair in _couplers(model.topology, where):
            tails.setdefault(pair, []).append(tail)
    else:
        _inject_at_places(model, name, where, value)


def _inject_at_places(model: NoiseModel, name: str, where: str, value: str) -> None:
    (width, reader), sizes = _OF_A_PLACE[name], getattr(model.control, name.replace("-", "_"))
    if reader is None and value:
        raise ValueError(f"{name} takes no value")
    size, topology = reader(required(value)) if reader else 1.0, model.topology
    for place in _triples(topology, where) if width == 3 else places_of(topology, where, width, coupled=width == 2):
        if name == "pulse-leakage":  # it adds up, as a CZ's does
            sizes[place] = min(sizes.get(place, 0.0) + size, _MOST_PULSE_LEAKAGE)
        elif name == "spectator-phase":  # only here does it matter which of the pair is named first
            sizes[place] = size
        else:
            sizes[topology.ordered(place[:2]) + place[2:]] = size


def _tail(text: str) -> Tail:
    size, comma, nanoseconds = (part.strip() for part in text.partition(","))
    if comma and not number(size):  # "0,6" is far more likely a decimal comma than a tail without a size
        raise ValueError(f"{text!r} has a size of 0; write decimals with a point, as in 0.6 or 0.03,10000")
    return Tail(radians(size), (_time(nanoseconds) if comma else _USUAL_TAIL_NS) / 1000)


def _fits(where: str, place: Place) -> bool:
    """Whether a pattern names the place's qubits in their order."""
    parts = split_place(where.lower())
    return parts == ["*"] or (len(parts) == len(place) and all(map(fnmatchcase, map(str.lower, place), parts)))


def _couplers(topology: Topology, where: str) -> list[Place]:
    """In `QB3-*`, QB3 is the qubit named first."""
    pairs = places_of(topology, where, 2, coupled=True)
    return [pair[::-1] if _fits(where, pair[::-1]) and not _fits(where, pair) else pair for pair in pairs]


def _triples(topology: Topology, where: str) -> list[Place]:
    """A coupler and a third qubit. A wildcard stands only for the coupler's neighbours."""
    if not is_pattern(where):
        place = topology.find(required(where))
        if len(place) != 3:
            raise ValueError(f"needs a coupler and a third qubit, as in QB1-QB3-QB4, found {where!r}")
        places_of(topology, place_name(place[:2]), 2, coupled=True)
        return [place]
    found: list[Place] = []
    for a, b in topology.couplers:
        for third in topology.ordered({*topology.neighbours[a], *topology.neighbours[b]} - {a, b}):
            found += [place for place in ((a, b, third), (b, a, third)) if _fits(where, place)][:1]
    if not found:
        raise ValueError(f"{where!r} matches no coupler with a neighbour, as QB1-QB3-* would")
    return found
