"""Faults as users write them: `KIND:PLACE:VALUE`, such as `cz-zz:QB1-QB3:0.2`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.paulis import CZ, depolarizing, labels, rotation, transfer_matrix
from pytest_qbench.devices.emulators import control_faults, mid_faults, resonator, wander
from pytest_qbench.devices.emulators.channels import pauli_channel
from pytest_qbench.devices.emulators.noise import RADIANS_PER_US, NoiseModel, When
from pytest_qbench.devices.emulators.spelling import places_of, probability, radians, required, up_to
from pytest_qbench.devices.profile import MAX_HERTZ, MAX_LEAKAGE, MAX_T1_JUMP
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import split_place, unknown
from pytest_qbench.inputs.values import number, within

_ALIASES = {"zz": "layer-zz", "detuning": "layer-z"}
_CHANNEL = re.compile(r"(prx|cz|idle|layer)-(depolarizing|infidelity|pauli|[ixyz]{1,2})")
_EXAMPLES = ["cz-zz", "cz-depolarizing", "cz-infidelity", "cz-pauli", "prx-depolarizing", "prx-pauli", "idle-z"]


def _rate(text: str) -> float:
    if number(text) <= 0:
        raise ValueError("a time in µs must be above zero")
    return 1 / number(text)


def _hertz(text: str) -> float:
    """In rad/µs."""
    if abs(number(text)) > MAX_HERTZ:
        raise ValueError(f"{text} Hz is beyond ±{MAX_HERTZ:,.0f}")
    return RADIANS_PER_US * number(text)


def _on_qubit(effect: str, *, adds: bool = False) -> Callable[[NoiseModel, Place, float], None]:
    """A fault that sets a qubit's entry in the model's attribute `effect`, or `adds` to it."""

    def apply(model: NoiseModel, place: Place, size: float) -> None:
        sizes = getattr(model, effect)
        sizes[place[0]] = size + adds * sizes.get(place[0], 0.0)

    return apply


def _on_pair(effect: str) -> Callable[[NoiseModel, Place, float], None]:
    """A fault that adds to a pair's entry in the model's attribute `effect`. Leakage is of the qubit named first."""

    def add(model: NoiseModel, place: Place, size: float) -> None:
        sizes, leaks = getattr(model, effect), effect.endswith("leakage")
        key = place if leaks else model.topology.ordered(place)
        sizes[key] = min(sizes.get(key, 0.0) + size, MAX_LEAKAGE if leaks else np.inf)

    return add


def _cz_swap(model: NoiseModel, place: Place, angle: float) -> None:
    model.add("cz", place, transfer_matrix(rotation("XX", angle) @ rotation("YY", angle)))


def _t1(model: NoiseModel, place: Place, rate: float) -> None:
    model.damping[place[0]] = rate


def _t2(model: NoiseModel, place: Place, rate: float) -> None:
    if rate < model.damping[place[0]] / 2:
        raise ValueError(f"T2 cannot exceed twice the T1 of {place[0]}")
    model.dephasing[place[0]] = rate - model.damping[place[0]] / 2


def _misread(zero: int, one: int) -> Callable[[NoiseModel, Place, float], None]:
    """A fault that adds its chance, times `zero` and `one`, to a qubit's misreads of 0 and of 1."""

    def add(model: NoiseModel, place: Place, chance: float) -> None:
        before = model.misread[place[0]]
        model.misread[place[0]] = min(1.0, before[0] + zero * chance), min(1.0, before[1] + one * chance)

    return add


def _swap_lines(model: NoiseModel, place: Place, _: float) -> None:
    a, b = place
    model.lines[a], model.lines[b] = model.lines.get(b, b), model.lines.get(a, a)


def _cz_phase(model: NoiseModel, place: Place, angle: float) -> None:
    model.add("cz", place, transfer_matrix(np.diag([1, 1, 1, np.exp(1j * angle)])))


@dataclass(frozen=True)
class _Kind:
    width: int
    read: Callable[[str], float] | None
    apply: Callable[[NoiseModel, Place, float], None]
    drifts: bool = False


_KINDS = {
    "t1": _Kind(1, _rate, _t1),
    "t2": _Kind(1, _rate, _t2),
    "overrotation": _Kind(
        1, lambda text: within(number(text), -1, 1), lambda model, at, gain: model.overrotation.update({at[0]: gain})
    ),
    "non-clifford": _Kind(1, radians, lambda model, at, angle: model.non_clifford.update({at[0]: angle})),
    "readout": _Kind(1, probability, _misread(1, 1)),
    "readout-0": _Kind(1, probability, _misread(1, 0)),
    "readout-1": _Kind(1, probability, _misread(0, 1)),
    "readout-drift": _Kind(1, probability, _misread(1, 1), drifts=True),
    "readout-swap": _Kind(2, None, _swap_lines),
    "cz-phase": _Kind(2, radians, _cz_phase),
    "cz-drift": _Kind(2, probability, lambda model, at, p: model.add("cz", at, depolarizing(2, 1 - p)), drifts=True),
    "cz-dead": _Kind(2, None, lambda model, at, _: model.add("cz", at, transfer_matrix(CZ))),
    "cz-swap": _Kind(2, radians, _cz_swap),
    "detuning-hz": _Kind(1, _hertz, _on_qubit("detuning", adds=True)),
    "detuning-drift": _Kind(1, _hertz, _on_qubit("drift")),
    "t2-star": _Kind(1, _rate, lambda model, at, rate: model.set_t2_star(at[0], 1 / rate)),
    "thermal": _Kind(1, up_to(0.5), _on_qubit("thermal")),
    "t1-jump": _Kind(1, up_to(MAX_T1_JUMP, least=1), _on_qubit("t1_jump")),
    "leakage": _Kind(2, up_to(MAX_LEAKAGE), _on_pair("leakage")),
    "coherent-leakage": _Kind(2, up_to(MAX_LEAKAGE), _on_pair("coherent_leakage")),
    "static-zz": _Kind(2, _hertz, _on_pair("static_zz")),
    "drive-crosstalk": _Kind(2, probability, _on_pair("drive_crosstalk")),
    "readout-crosstalk": _Kind(2, probability, _on_pair("readout_crosstalk")),
}


def drifts(spec: str) -> bool:
    """Whether a fault such as "cz-drift:QB1-QB3:0.1" grows during each experiment."""
    kind = _KINDS.get(_split(spec)[0])
    return kind is not None and kind.drifts


def wander_of(specs: Sequence[str]) -> wander.Wander:
    """What these faults say of the emulator's wander. They have no place, as in "wander:1" and "day:17"."""
    parts = [_split(spec) for spec in specs]
    return wander.Wander.of(
        [
            (name, value if where == "*" else ":".join(filter(None, (where, value))))
            for name, where, value in parts
            if name in wander.KINDS
        ]
    )


def inject(model: NoiseModel, spec: str, progress: float = 1.0) -> None:
    """Add a fault to the model. A drifting one has reached the part `progress` of its strength."""
    name, where, value = _split(spec)
    try:
        if name not in resonator.KINDS and (pairs := list(resonator.pairs_meant(model, where))):
            for pair in pairs:
                inject(model, f"{name}:{pair}:{value}", progress)
            return
        if channel := _CHANNEL.fullmatch(name):
            _inject_channel(model, cast(When, channel[1]), channel[2], where, required(value))
            return
        if name in wander.KINDS:  # `wander_of` reads these
            return
        if name == "bad-job":
            model.bad_jobs.add(_job_number(value or where))
            return
        for family in (control_faults, mid_faults, resonator):
            if name in family.KINDS:
                family.inject(model, name, where, value)
                return
        if name not in _KINDS:
            known = [
                *_EXAMPLES,
                *_ALIASES,
                *_KINDS,
                *wander.KINDS,
                "bad-job",
                *control_faults.KINDS,
                *mid_faults.KINDS,
                *resonator.KINDS,
            ]
            raise ValueError(unknown("fault", name, known))
        kind = _KINDS[name]
        if kind.read is None and value:
            raise ValueError(f"{name} takes no value")
        strength = kind.read(required(value)) if kind.read else 0.0
        for place in places_of(
            model.topology, where, kind.width, coupled=name.startswith("cz") or name.endswith("leakage")
        ):
            kind.apply(model, place, strength * progress if kind.drifts else strength)
    except ValueError as error:
        raise InputError(f"fault {spec!r}: {error}") from None


def _split(spec: str) -> tuple[str, str, str]:
    name, _, rest = spec.partition(":")
    where, _, value = rest.partition(":")
    name = name.strip().lower().replace("_", "-")
    return _ALIASES.get(name, name), where.strip(), value.strip()


def _job_number(text: str) -> int:
    if not re.fullmatch(r"[1-9]\d{0,8}", text, re.ASCII):
        raise ValueError("expected the number of a job, as in bad-job:3")
    return int(text)


def _inject_channel(model: NoiseModel, when: When, what: str, where: str, value: str) -> None:
    if what == "pauli":
        channel = pauli_channel(_pauli_rates(value))
    elif what in ("depolarizing", "infidelity"):
        width = {"prx": 1, "cz": 2}.get(when, len(split_place(where)))
        if width > 2:
            raise ValueError("noise acts on one or two qubits")
        channel = depolarizing(width, 1 - _depolarizing_chance(what, value, width))
    else:
        channel = transfer_matrix(rotation(what.upper(), radians(value)))
    width = 1 if len(channel) == 4 else 2
    if width != {"prx": 1, "cz": 2}.get(when, width):
        needed = "2 letters" if when == "cz" else "1 letter"
        raise ValueError(f"{when} noise needs Paulis of {needed}")
    for place in places_of(model.topology, where, width, coupled=when == "cz"):
        model.add(when, place, channel)


def _depolarizing_chance(what: str, value: str, width: int) -> float:
    if what == "depolarizing":
        return probability(value)
    return within(number(value), 0, 1 - 2.0**-width) / (1 - 2.0**-width)


def _pauli_rates(text: str) -> dict[str, float]:
    rates = {}
    for term in re.split(r"[,;]\s*(?=[A-Za-z])", text):
        label, _, chance = term.upper().partition("=")
        if label.strip() not in labels(1)[1:] + labels(2)[1:] or not chance:
            raise ValueError(f"expected rates such as X=0.01 or XI=0.01,ZZ=0.02, found {term!r}")
        rates[label.strip()] = probability(chance)
    if len({len(label) for label in rates}) > 1 or sum(rates.values()) > 1:
        raise ValueError("the Paulis must be equally long, and their rates add up to at most 1")
    return rates
