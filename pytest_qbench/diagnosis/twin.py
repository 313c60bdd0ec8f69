"""A run's fitted model as an emulator profile."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.resonator import IN_A_PAIR
from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.devices.emulators.twin import Twin, profile_text
from pytest_qbench.diagnosis.figures import ChipFigures, ramsey_rate
from pytest_qbench.errors import InputError
from pytest_qbench.measuring.usable import places_of
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.model.infidelity import Gate
from pytest_qbench.model.parameters import Name
from pytest_qbench.storage.chip_file import from_brief
from pytest_qbench.storage.record import RunRecord

# The emulator's fault for each angle, which it applies after the gate.
_FAULTS = {
    "amplitude": "overrotation",
    "nonlinearity": "non-clifford",
    "pulse_phase": "prx-z",
    "compression": "compression",
    "conditional_phase": "cz-phase",
    "cz_z_first": "cz-zi",
    "cz_z_second": "cz-iz",
}
# What a stored model holds is used only where it is this many standard errors from zero, and so no artefact of the fit.
_SIGMAS = 2.0
_ONLY_IF_CLEAR = ("nonlinearity", "pulse_zz", "idle_noise", "pulse_leakage")
_SLOWEST = 1e-5  # per µs


def twin_of_run(record: RunRecord) -> Twin:
    """The profile of an emulator that has a run's fitted errors. Raises InputError if it has no model."""
    source = f"{record.device.name} in run {record.run_id}"
    if (fitted := from_brief(record)) is None:
        raise InputError(record.why_no_model)
    return twin_of_fit(
        fitted, source, record.device.topology, record.device.resonator.name if record.device.resonator else ""
    )


def twin_of_fit(fitted: ChipFit, source: str, chip: Topology, resonator: str = "") -> Twin:
    """The same for any fit, which `source` names. Its pairs that the `chip` does not couple have only their ZZ."""
    layout, places, notes = fitted.parameters.layout, places_of(chip), []
    unmeasured = [place for place in places if not fitted.has_data(place)]
    if unmeasured:
        notes.append(f"The data lack {', '.join(map(place_name, unmeasured))}, which the twin does not offer.")
    errors: list[str] = []
    leaks: dict[Name, float] = {}
    for place in fitted.places:
        estimates = {kind.name: fitted.estimate(kind.name, place) for kind in layout.kinds_of(place)}
        own = {
            kind: 0.0 if kind in _ONLY_IF_CLEAR and abs(one.value) < _SIGMAS * one.stderr else one.value
            for kind, one in estimates.items()
        }
        errors += _faults(place, own, coupled=place in places)
        leaks |= {("pulse_leakage", place): 0.0} if own.get("pulse_leakage", 0.0) > 0 else {}
    figures = ChipFigures(fitted.parameters.changed(leaks))  # what is a fault of its own comes on top of the profile
    tables = {
        place: _qubit(figures, place) if len(place) == 1 else _coupler(figures, place)
        for place in places
        if place not in unmeasured
    }
    if resonator:
        tables = {place: own for place, own in tables.items() if len(place) == 1} | _spokes(figures, tables, resonator)
        unmeasured = [place for place in unmeasured if len(place) == 1]
        notes.append("Only the pairs that were measured have their CZ's phases.")
    durations = {gate: round(1000 * getattr(fitted.parameters.durations, gate), 6) for gate in ("prx", "cz")}
    header = "Written by qbench from a fitted error model."
    return Twin(
        profile_text(
            source,
            chip,
            unmeasured,
            durations,
            tables,
            [header, *notes],
            errors,
            fitted.parameters.durations,
            resonator,
        ),
        notes,
    )


def _faults(place: Place, own: dict[str, float], *, coupled: bool) -> Iterator[str]:
    name = "-".join(place)
    if not coupled:
        yield f"static-zz:{name}:{own['static_zz']:.5g}"
    for kind, fault in _FAULTS.items():
        if coupled and own.get(kind):
            yield f"{fault}:{name}:{np.clip(own[kind], -1, 1) if kind == 'amplitude' else _wrapped(own[kind]):.5g}"
    if phase := own.get("pulse_zz"):  # a phase of |11⟩ is a ZZ rotation, and a Z on each qubit
        yield from (
            f"layer-{paulis}:{name}:{sign * _wrapped(phase) / 2:.5g}"
            for paulis, sign in (("zz", -1), ("zi", 1), ("iz", 1))
        )
    if own.get("pulse_leakage", 0.0) > 0:
        yield f"pulse-leakage:{name}:{min(own['pulse_leakage'], 0.25):.5g}"
    if own.get("idle_noise", 0.0) > 0:
        yield f"idle-depolarizing:{name}:{min(own['idle_noise'], 1.0):.5g}"
    if coupled and own.get("leakage_second", 0.0) > 0:
        leaks = _leakages(own["leakage_first"], own["leakage_second"])
        yield f"leakage:{'-'.join(place[::-1])}:{leaks[1]:.5g}"


def _qubit(figures: ChipFigures, place: Place) -> dict[str, float]:
    chip = figures.parameters
    relaxation = max(chip["relaxation", place], _SLOWEST)
    echo = relaxation / 2 + max(chip["dephasing", place], _SLOWEST)
    # What is left of the misreads once the excited population, which cannot be negative, is taken out of them.
    misreads = np.clip([chip[kind, place] + chip["thermal", place] for kind in ("readout_0", "readout_1")], 0, 1)
    thermal = float(np.clip(chip["thermal", place], 0, min(*misreads, 0.5)))
    return {
        "t1_us": 1 / relaxation,
        "t2_us": 0.9999 / echo,
        "t2_star_us": 0.9998 / ramsey_rate(echo, chip["slow_dephasing", place]),
        "infidelity": _incoherent(figures, "prx", place),
        "detuning_hz": chip["detuning", place],
        "thermal": thermal,
        "readout_0": misreads[0] - thermal,
        "readout_1": misreads[1] - thermal,
    }


def _coupler(figures: ChipFigures, place: Place) -> dict[str, float]:
    chip = figures.parameters
    first, second = _leakages(chip["leakage_first", place], chip["leakage_second", place])
    return {
        "infidelity": max(_incoherent(figures, "cz", place) - second, 0.0),
        "leakage": first,
        "static_zz_hz": chip["static_zz", place],
    }


def _spokes(figures: ChipFigures, measured: Collection[Place], resonator: str) -> dict[Place, dict[str, float]]:
    """Each qubit's gates with the resonator. A pair's error is its target's CZ, and what comes with the MOVEs."""
    durations, spokes = figures.parameters.durations, defaultdict[Place, dict[str, float]](dict)
    for place in measured:
        if len(place) == 1 and (time := durations.of_visit(place[0])):
            spokes[*place, resonator] |= {"move_ns": 500 * time, "move_infidelity": _incoherent(figures, "move", place)}
        elif roles := durations.roles(place):
            mover, target = roles
            visit, (relaxation, echo, _) = durations.of_visit(mover), figures.rates(target)
            moving = IN_A_PAIR * (_incoherent(figures, "move", (mover,)) + visit * (relaxation + 2 * echo) / 6)
            own = max(_incoherent(figures, "cz", place) - moving, 0.0)
            spokes[target, resonator] |= {"cz_ns": 1000 * (durations.of_gate(place) - visit), "infidelity": own}
    return spokes


def _incoherent(figures: ChipFigures, gate: Gate, place: Place) -> float:
    """What a profile's `infidelity` holds: all but the angles and the slow detuning, which come on top."""
    calm = figures.repaired({("slow_dephasing", (qubit,)): 0.0 for qubit in place})
    coherent = calm.infidelity(gate, place, True)
    return float(np.clip((calm.infidelity(gate, place) - coherent) / max(1 - coherent, 0.1), 0, 1 - 2.0 ** -len(place)))


def _leakages(first: float, second: float) -> tuple[float, float]:
    """Two chances with the fitted sum, neither of them negative."""
    total = float(np.clip(first + second, 0, 0.25))
    own = float(np.clip(first, 0, total))
    return own, total - own


def _wrapped(angle: float) -> float:
    return (angle + np.pi) % (2 * np.pi) - np.pi
