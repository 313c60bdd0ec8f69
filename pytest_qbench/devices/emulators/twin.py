"""An emulator profile with a device's claimed figures."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology, natural_order, place_name
from pytest_qbench.devices.claims import Claim, claimed_idle_ns, claimed_median, claimed_slowest, claimed_values
from pytest_qbench.devices.emulators.profile_noise import noise_of
from pytest_qbench.devices.profile import FORMAT, Profile
from pytest_qbench.errors import InputError
from pytest_qbench.inputs import toml
from pytest_qbench.inputs.text import printable

# For a source without durations. These are about the fastest that IQM's chips have.
USUAL_NS = {"prx": 20.0, "cz": 40.0}
# A profile's key, and the claims that can fill it, best first. An emulator's dephasing is that of an echo.
_QUBIT_KEYS = {
    "t1_us": ("t1_us",),
    "t2_us": ("t2_echo_us", "t2_star_us"),
    "infidelity": ("prx_infidelity",),
    "readout_0": ("readout_error_0", "readout_error"),
    "readout_1": ("readout_error_1", "readout_error"),
}
_COUPLER_KEYS = {"infidelity": ("cz_infidelity",)}
_SPOKE_KEYS = {"infidelity": ("resonator_cz_infidelity",), "move_infidelity": ("move_infidelity",)}
_SPOKE_TIMES = {"cz_ns": ("resonator_cz_duration_ns",), "move_ns": ("move_duration_ns",)}
_WORST_INFIDELITY = {1: 0.5, 2: 0.75}  # of a gate that leaves nothing of its input


@dataclass(frozen=True)
class Twin:
    """The profile's text, and each way in which it departs from its source."""

    text: str
    notes: list[str]


def chip_of(places: Sequence[Place]) -> Topology:
    """The chip that has these qubits and couplers."""
    qubits = sorted({qubit for place in places for qubit in place}, key=natural_order)
    return Topology.of(qubits, (place for place in places if len(set(place)) == 2))


def twin_of(
    source: str,
    claims: Sequence[Claim],
    chip: Topology,
    uncalibrated: Sequence[Place],
    given_ns: dict[str, float],
    doubts: Sequence[str] = (),
    resonator: str = "",
) -> Twin:
    """Write the profile of an emulator that has a device's claimed figures.

    Args:
        source: Where the claims are from, for the description and for messages.
        claims: The vendor's figures. They must include a gate error.
        chip: All qubits and couplers.
        uncalibrated: Those that the device does not offer.
        given_ns: Durations in ns of "prx" and "cz", which win over claimed ones.
        doubts: Sentences on what could not be read in the source.
        resonator: Its name, if the qubits are coupled through one. The claims are then those of `star_claims`.
    """
    if not any(claimed_values(claims, name) for name in ("prx_infidelity", "cz_infidelity")):
        raise InputError(f"{source} claims no gate errors, so there is nothing to make a twin from")
    notes = list(map(printable, doubts))
    durations = {gate: _duration(gate, claims, given_ns, notes) for gate in USUAL_NS}
    qubits = _figures([(qubit,) for qubit in chip.qubits if (qubit,) not in uncalibrated], _QUBIT_KEYS, claims, notes)
    pairs = [] if resonator else [pair for pair in chip.couplers if pair not in uncalibrated]
    couplers = _figures(pairs, _COUPLER_KEYS, claims, notes)
    for gate, places in (("prx", qubits), ("cz", couplers)):
        for place, time in _own_durations(gate, claims, list(places)).items():
            if gate not in given_ns and time != durations[gate]:
                places[place][f"{gate}_ns"] = time
    for (qubit,), figures in qubits.items():
        if "t1_us" in figures and figures.get("t2_us", 0) > 2 * figures["t1_us"]:
            figures["t2_us"] = 2 * figures["t1_us"]
            notes.append(f"The T2 of {qubit} is cut to twice its T1.")
    spokes = _spokes(list(qubits), resonator, claims, given_ns, notes) if resonator else {}
    text = partial(profile_text, source, chip, uncalibrated, durations, qubits | couplers | spokes, resonator=resonator)
    body = text([])
    notes += _worse_than_claimed(Profile.read(toml.parse(body, f"the twin of {source}"), "twin"), qubits | couplers)
    comments = ["Written by `qbench twin`. A gate's infidelity includes its relaxation.", *notes]
    return Twin(text(comments), notes)


def profile_text(
    source: str,
    chip: Topology,
    uncalibrated: Sequence[Place],
    durations: Mapping[str, float],
    figures: Mapping[Place, dict[str, float]],
    comments: Sequence[str],
    errors: Sequence[str] = (),
    played: Durations | None = None,
    resonator: str = "",
) -> str:
    """The profile of a twin of `source`, with `durations` in ns by gate, each place's keys, and faults as `errors`.

    If the twin is to play each layer as long as its source did, `played` are the source's durations. With a
    `resonator`, the `figures` of pairs are those of each qubit with it.
    """
    if played:
        figures = {place: own | _own_length(played, place) for place, own in figures.items()}
    lines = [
        *(f"# {comment}" for comment in comments),
        f"format = {FORMAT}",
        f"description = {_quoted('twin of ' + source)}",
        f"qubits = {json.dumps(chip.qubits)}",
        f"resonator = {_quoted(resonator)}"
        if resonator
        else f"couplers = {json.dumps(list(map(place_name, chip.couplers)))}",
    ]
    if uncalibrated:
        lines.append(f"uncalibrated = {json.dumps([place_name(place) for place in uncalibrated])}")
    if errors:
        lines += ["errors = [", *(f"    {_quoted(error)}," for error in errors), "]"]
    lines += ["", "[timing]", *(f"{gate}_ns = {duration:.9g}" for gate, duration in durations.items())]
    if played and played.skips_empty:
        lines.append("skip_empty_layers = true")
    for width, table in enumerate(("qubit", "coupler"), 1):
        lines += ["", f"[{table}]", *(_row(place, own) for place, own in figures.items() if len(place) == width)]
    return "\n".join([*lines, ""])


def _spokes(
    qubits: Sequence[Place], resonator: str, claims: Sequence[Claim], given_ns: dict[str, float], notes: list[str]
) -> dict[Place, dict[str, float]]:
    """The figures of each qubit's gates with the resonator."""
    times = {
        key: names
        for key, names in _SPOKE_TIMES.items()
        if claimed_values(claims, names[0]) and key[:2] not in given_ns
    }
    if "move_ns" not in times:
        notes.append("No MOVE duration is given, so it is that of a CZ.")
    return {(*place, resonator): own for place, own in _figures(qubits, _SPOKE_KEYS | times, claims, notes).items()}


def _own_length(played: Durations, place: Place) -> dict[str, float]:
    """The key for a place whose gate has a time of its own. An emulator plays all angles as long as π/2."""
    if len(place) == 2:
        return {"cz_ns": 1000 * played.of_gate(place)} if played.of_gate(place) != played.cz else {}
    return {"prx_ns": 1000 * played.of_pulse(place[0])} if played.of_pulse(place[0]) != played.prx else {}


def _own_durations(gate: str, claims: Sequence[Claim], places: Sequence[Place]) -> dict[Place, float]:
    """In ns, if any is claimed. One that a place lacks is the median of the others'."""
    known, median = claimed_values(claims, f"{gate}_duration_ns"), claimed_median(claims, f"{gate}_duration_ns")
    return {place: known.get(place, median) for place in places} if median else {}


def _duration(gate: str, claims: Sequence[Claim], given_ns: dict[str, float], notes: list[str]) -> float:
    """In ns. It is the slowest one's, since that is how long the device itself idles."""
    claimed = claimed_idle_ns(claims) if gate == "cz" else claimed_slowest(claims, "prx_duration_ns")
    duration = given_ns.get(gate) or claimed
    if not duration:
        notes.append(f"No {gate.upper()} duration is given, so it is {USUAL_NS[gate]:g} ns; set it with --{gate}-ns.")
    return duration or USUAL_NS[gate]


def _figures(
    places: Sequence[Place], keys: Mapping[str, Sequence[str]], claims: Sequence[Claim], notes: list[str]
) -> dict[Place, dict[str, float]]:
    """Each place's figures, by the profile's keys. One that a place lacks is the median of the others'."""
    figures: dict[Place, dict[str, float]] = {place: {} for place in places}
    if not places:
        return figures
    for key, names in keys.items():
        known = {place: value for name in reversed(names) for place, value in claimed_values(claims, name).items()}
        if not known:
            notes.append(f"No {names[0]} is claimed, so the twin has no such error.")
            continue
        if lacking := [place_name(place) for place in places if place not in known]:
            notes.append(f"No {names[0]} is claimed for {', '.join(lacking)}, so it is the chip's median.")
        median = float(np.median(list(known.values())))
        for place in places:
            value = float(f"{known.get(place, median):.4g}")
            figures[place][key] = min(value, _WORST_INFIDELITY[len(place)]) if key.endswith("infidelity") else value
    return figures


def _row(place: Place, figures: dict[str, float]) -> str:
    name = place_name(place)
    values = ", ".join(f"{key} = {value:.6g}" for key, value in figures.items())
    return f"{name if re.fullmatch('[A-Za-z0-9_-]+', name) else _quoted(name)} = {{ {values} }}"


def _quoted(text: str) -> str:
    return json.dumps("".join(letter if letter.isprintable() else "?" for letter in text), ensure_ascii=False)


def _worse_than_claimed(profile: Profile, figures: dict[Place, dict[str, float]]) -> list[str]:
    """A note on the gates whose relaxation alone is clearly more than their claimed infidelity."""
    noise, worse = noise_of(profile), []
    for place, claimed in figures.items():
        duration = noise.gate_time(place)
        process_fidelity = np.prod([np.trace(noise.relaxation(qubit, duration)) / 4 for qubit in place])
        infidelity = (1 - process_fidelity) / (1 + 2.0 ** -len(place))
        if infidelity > 1.1 * claimed.get("infidelity", 1.0):
            worse.append(f"{place_name(place)} ({100 * infidelity:.3g}% for {100 * claimed['infidelity']:.3g}%)")
    return [f"T1 and T2 alone make these gates worse than claimed: {', '.join(worse)}."] if worse else []
