"""From the figures in a profile to an emulator's noise."""

from typing import Any, TypeVar

import numpy as np

from pytest_qbench.circuits.paulis import depolarizing
from pytest_qbench.devices.emulators.faults import inject
from pytest_qbench.devices.emulators.noise import NoiseModel
from pytest_qbench.devices.profile import GateNoise, Profile, QubitNoise
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import is_pattern, matches, specificity, unknown

_Noise = TypeVar("_Noise", bound=GateNoise)


def physics_of(profile: Profile) -> str:
    """All that decides an emulator's counts, as text. Keys that are not used leave no trace in it."""
    unused = {
        kind: {name: {"infidelity"} for name, table in tables.items() if table.infidelity is None}
        for kind, tables in (("qubit", profile.fields.qubit), ("coupler", profile.fields.coupler))
    }
    return profile.fields.model_dump_json(include={"qubit", "coupler", "errors", "timing"}, exclude=unused)


def noise_of(profile: Profile, progress: float = 1.0) -> NoiseModel:
    """The noise that a profile describes. Its drifting errors have reached the share `progress` of their strength."""
    fields, topology = profile.fields, profile.topology()
    model = NoiseModel(topology, fields.timing.prx_ns / 1000, fields.timing.cz_ns / 1000)
    for qubit, noise in _merged(profile, "qubit", fields.qubit, QubitNoise, list(topology.qubits)).items():
        model.damping[qubit] = 1 / noise.t1_us if noise.t1_us else 0.0
        model.dephasing[qubit] = 1 / noise.t2_us - model.damping[qubit] / 2 if noise.t2_us else 0.0
        if model.dephasing[qubit] < -1e-12:
            raise profile.document.error(["qubit", qubit, "t2_us"], "T2 cannot exceed twice T1")
        model.misread[qubit] = noise.readout_0, noise.readout_1
        model.add("prx", (qubit,), _depolarizing(noise, model.relaxation(qubit, model.prx_time)))
    couplers = {"-".join(pair): pair for pair in topology.couplers}
    for name, link in _merged(profile, "coupler", fields.coupler, GateNoise, list(couplers)).items():
        first, second = (model.relaxation(qubit, model.cz_time) for qubit in couplers[name])
        model.add("cz", couplers[name], _depolarizing(link, np.kron(first, second)))
    for spec in fields.errors:
        try:
            inject(model, spec, progress)
        except InputError as error:
            raise profile.document.error(["errors"], str(error)) from None
    return model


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


def _depolarizing(gate: GateNoise, relaxed: np.ndarray) -> np.ndarray:
    """The depolarizing channel [4ⁿ, 4ⁿ] of a gate whose relaxation is the channel relaxed[4ⁿ, 4ⁿ]."""
    width = 1 if len(relaxed) == 4 else 2
    if gate.infidelity is None:
        return depolarizing(width, 1 - gate.depolarizing)
    wanted = 1 - gate.infidelity / (1 - 2.0**-width)
    left = (np.trace(relaxed) - 1) / (len(relaxed) - 1)
    return depolarizing(width, max(wanted, 0.0) / left if wanted < left and left > 0 else 1.0)
