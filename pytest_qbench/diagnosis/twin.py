"""A run's fitted model as an emulator profile."""

from collections.abc import Iterator

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.devices.emulators.twin import Twin, profile_text
from pytest_qbench.diagnosis.figures import ChipFigures, ramsey_rate
from pytest_qbench.errors import InputError
from pytest_qbench.model.infidelity import Gate
from pytest_qbench.model.parameters import COUPLER_KINDS, QUBIT_KINDS, Name, Parameters
from pytest_qbench.storage.causes import StoredModel
from pytest_qbench.storage.record import RunRecord

# The emulator's fault for each angle, which it applies after the gate.
_FAULTS = {
    "amplitude": "overrotation",
    "nonlinearity": "non-clifford",
    "pulse_phase": "prx-z",
    "conditional_phase": "cz-phase",
    "cz_z_first": "cz-zi",
    "cz_z_second": "cz-iz",
}
# What a stored model holds is used only where it is this many standard errors from zero, and so no artefact of the fit.
_SIGMAS = 2.0
_ONLY_IF_CLEAR = ("nonlinearity", "pulse_zz", "idle_noise")
_SLOWEST = 1e-5  # per µs


def twin_of_model(record: RunRecord, model: StoredModel) -> Twin:
    """The profile of an emulator that has the fitted `model` of this run. Raises InputError if there is none."""
    device, source = record.device, f"{record.device.name} in run {record.run_id}"
    if not model:
        raise InputError(f"no circuit of {source} suits the error model; measure with --qbench-level=health")
    chip, notes = device.topology, []
    places: list[Place] = [*((qubit,) for qubit in chip.qubits), *chip.couplers]
    unmeasured = [place for place in places if "-".join(place) not in model]
    if unmeasured:
        notes.append(
            f"The run could not measure {', '.join(map(place_name, unmeasured))}, which the twin does not offer."
        )
    values: dict[Name, float] = {}
    errors: list[str] = []
    for name, fitted in model.items():
        place = tuple(name.split("-"))
        own = {
            kind: 0.0 if kind in _ONLY_IF_CLEAR and abs(value) < _SIGMAS * stderr else value
            for kind, (value, stderr) in fitted.items()
        }
        errors += _faults(place, own, coupled=place in places)
        if place in places:
            values |= {
                (kind.name, place): own.get(kind.name, 0.0)
                for kind in (QUBIT_KINDS if len(place) == 1 else COUPLER_KINDS)
            }
    figures = ChipFigures(Parameters.perfect(chip, device.durations).changed(values))
    tables = {
        place: _qubit(figures, place) if len(place) == 1 else _coupler(figures, place)
        for place in places
        if place not in unmeasured
    }
    durations = {"prx": device.prx_ns, "cz": device.cz_ns}
    header = "Written by `qbench twin` from the run's fitted error model."
    return Twin(profile_text(source, chip, unmeasured, durations, tables, [header, *notes], errors), notes)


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
