"""From the figures in a profile to an emulator's noise."""

from typing import Any, TypeVar

import numpy as np

from pytest_qbench.circuits.paulis import depolarizing
from pytest_qbench.circuits.resonator import Resonator
from pytest_qbench.devices.claims import Claim
from pytest_qbench.devices.emulators.faults import inject
from pytest_qbench.devices.emulators.noise import RADIANS_PER_US, NoiseModel
from pytest_qbench.devices.emulators.resonator import add_to_moves
from pytest_qbench.devices.profile import CouplerNoise, GateNoise, Profile, QubitNoise, Timing
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import is_pattern, matches, specificity, unknown
from pytest_qbench.inputs.values import Table

_Noise = TypeVar("_Noise", bound=GateNoise)
# The keys that have always been part of an emulator's calibration id, which stored runs hold.
_ALWAYS = ("t1_us", "t2_us", "depolarizing", "readout_0", "readout_1")
_ALWAYS_IN_TIMING = ("prx_ns", "cz_ns", "shot_us", "job_s")


def physics_of(profile: Profile) -> str:
    """All that decides an emulator's counts, as text. Keys that are not used leave no trace in it."""
    fields = profile.fields
    unused: dict[str, Any] = {
        kind: {name: _unused(table, _ALWAYS) for name, table in tables.items()}
        for kind, tables in (("qubit", fields.qubit), ("coupler", fields.coupler))
    }
    unused["timing"] = _unused(fields.timing, _ALWAYS_IN_TIMING)
    keys = {"qubit", "coupler", "errors", "timing"} | ({"resonator", "czs_at_once"} & fields.model_fields_set)
    return fields.model_dump_json(include=keys, exclude=unused)


def _unused(table: Table, always: tuple[str, ...]) -> set[str]:
    return {key for key, value in table if key not in always and value == type(table).model_fields[key].default}


def noise_of(profile: Profile, progress: float = 1.0) -> NoiseModel:
    """The noise that a profile describes. Its drifting errors have reached the share `progress` of their strength."""
    fields, topology = profile.fields, profile.topology()
    model = NoiseModel(topology, fields.timing.prx_ns / 1000, fields.timing.cz_ns / 1000)
    model.readout_time = fields.timing.readout_ns / 1000
    model.mid.measure_time, model.mid.feedback_time = (
        _measure_ns(fields.timing) / 1000,
        fields.timing.feedback_ns / 1000,
    )
    model.skips_empty, model.czs_at_once = fields.timing.skip_empty_layers, fields.czs_at_once
    for qubit, noise in _merged(profile, "qubit", fields.qubit, QubitNoise, list(topology.qubits)).items():
        _add_qubit(profile, model, qubit, noise)
    if fields.resonator:
        _add_resonator(model, fields.resonator, _spokes(profile))
    else:
        couplers = {"-".join(pair): pair for pair in topology.couplers}
        for name, link in _merged(profile, "coupler", fields.coupler, CouplerNoise, list(couplers)).items():
            if link.move_ns or link.move_infidelity:
                raise profile.document.error(["coupler"], 'a MOVE needs a line such as resonator = "COMPR1"')
            _add_coupler(model, couplers[name], link)
    for spec in fields.errors:
        try:
            inject(model, spec, progress)
        except InputError as error:
            raise profile.document.error(["errors"], str(error)) from None
    return model


def star_durations(profile: Profile) -> list[Claim]:
    """Those of each qubit's gates with the resonator."""
    return [
        Claim(name=f"{gate}_duration_ns", qubits=(qubit,), value=time or profile.fields.timing.cz_ns)
        for qubit, link in _spokes(profile).items()
        for gate, time in (("move", link.move_ns), ("resonator_cz", link.cz_ns))
    ]


def _spokes(profile: Profile) -> dict[str, CouplerNoise]:
    """By qubit, the entry of its gates with the resonator."""
    fields = profile.fields
    names = {f"{qubit}-{fields.resonator}": qubit for qubit in fields.qubits}
    return {
        names[name]: link
        for name, link in _merged(profile, "coupler", fields.coupler, CouplerNoise, list(names)).items()
    }


def _add_resonator(model: NoiseModel, name: str, spokes: dict[str, CouplerNoise]) -> None:
    """A state decays in the resonator as in its own qubit, and the gates' infidelities make up the rest."""
    qubits = model.topology.qubits
    model.resonator, model.czs_at_once = Resonator(name, qubits, qubits, qubits), 1
    model.visit_times = {qubit: 2 * (link.move_ns or 1000 * model.cz_time) / 1000 for qubit, link in spokes.items()}
    for mover, target in model.resonator.pairs(qubits):
        first, second = model.topology.ordered((mover, target))
        _add_coupler(model, (first, second), spokes[target])
        model.own_times[first, second] = model.gate_time((first, second)) + model.visit_times[mover]
    for qubit, link in spokes.items():
        relaxed = model.relaxation(qubit, model.visit_times[qubit])
        add_to_moves(model, qubit, _depolarizing(GateNoise(infidelity=link.move_infidelity), relaxed))


def _measure_ns(timing: Timing) -> float:
    """A profile that times its final readout alone has said how long a measurement takes."""
    return timing.measure_ns if "measure_ns" in timing.model_fields_set else timing.readout_ns or timing.measure_ns


def _add_qubit(profile: Profile, model: NoiseModel, qubit: str, noise: QubitNoise) -> None:
    model.damping[qubit] = 1 / noise.t1_us if noise.t1_us else 0.0
    model.dephasing[qubit] = 1 / noise.t2_us - model.damping[qubit] / 2 if noise.t2_us else 0.0
    if model.dephasing[qubit] < -1e-12:
        raise profile.document.error(["qubit", qubit, "t2_us"], "T2 cannot exceed twice T1")
    try:
        if noise.t2_star_us:
            model.set_t2_star(qubit, noise.t2_star_us)
    except ValueError as error:
        raise profile.document.error(["qubit", qubit, "t2_star_us"], str(error)) from None
    model.misread[qubit], model.thermal[qubit] = (noise.readout_0, noise.readout_1), noise.thermal
    model.detuning[qubit], model.drift[qubit] = (
        RADIANS_PER_US * noise.detuning_hz,
        RADIANS_PER_US * noise.detuning_drift_hz,
    )
    if noise.t1_jump != 1:
        model.t1_jump[qubit] = noise.t1_jump
    if noise.prx_ns is not None:
        model.own_times[qubit,] = noise.prx_ns / 1000
    model.add("prx", (qubit,), _depolarizing(noise, model.relaxation(qubit, model.gate_time((qubit,)))))


def _add_coupler(model: NoiseModel, pair: tuple[str, str], link: CouplerNoise) -> None:
    if link.cz_ns is not None:
        model.own_times[pair] = link.cz_ns / 1000
    first, second = (model.relaxation(qubit, model.gate_time(pair)) for qubit in pair)
    model.add("cz", pair, _depolarizing(link, np.kron(first, second), link.leakage))
    effects = (
        (model.leakage, link.leakage),
        (model.static_zz, RADIANS_PER_US * link.static_zz_hz),
        (model.drive_crosstalk, link.drive_crosstalk),
        (model.readout_crosstalk, link.readout_crosstalk),
    )
    for effect, size in effects:
        if size:
            effect[pair] = size


def _merged(
    profile: Profile, key: str, tables: dict[str, _Noise], model: type[_Noise], names: list[str]
) -> dict[str, _Noise]:
    """Each place's values, the more specific table overriding the more general key by key."""
    values: dict[str, dict[str, Any]] = {name: {} for name in names}
    for pattern in sorted(tables, key=specificity):
        matched = [name for name in names if matches(pattern, name)]
        if not matched and pattern.strip() != "*":
            cause = f"matches no {key}" if is_pattern(pattern) else unknown(key, pattern, names)
            raise profile.document.error([key, pattern], cause)
        for name in matched:
            stated = tables[pattern].model_dump(exclude_unset=True)
            if stated.keys() & {"depolarizing", "infidelity"}:  # either replaces both
                values[name].update(depolarizing=0.0, infidelity=None)
            values[name].update(stated)
    return {name: model(**fields) for name, fields in values.items()}


def _depolarizing(gate: GateNoise, relaxed: np.ndarray, leakage: float = 0.0) -> np.ndarray:
    """The depolarizing channel [4ⁿ, 4ⁿ] of a gate whose relaxation is the channel relaxed[4ⁿ, 4ⁿ].

    Its `leakage` costs as much infidelity.
    """
    width = 1 if len(relaxed) == 4 else 2
    if gate.infidelity is None:
        return depolarizing(width, 1 - gate.depolarizing)
    wanted = 1 - (gate.infidelity - leakage) / (1 - leakage) / (1 - 2.0**-width)
    left = (np.trace(relaxed) - 1) / (len(relaxed) - 1)
    return depolarizing(width, max(wanted, 0.0) / left if wanted < left and left > 0 else 1.0)
