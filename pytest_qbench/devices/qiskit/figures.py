"""The vendor's figures, from a Qiskit target."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.devices.claims import Claim
from pytest_qbench.devices.qiskit.gates import NativeGates


def target_claims(target: Any, gates: NativeGates, names: Sequence[str], t2_name: str) -> Iterator[Claim]:
    """The figures of the gates that circuits are written in. `names` are the qubits', by index.

    Any entangler counts as the CZ, and two of them with a pulse between as a composite one.
    Qiskit does not say which T2 a target holds, so `t2_name` does.
    """
    pulse = gates.one_qubit[-1]
    for wire, name in enumerate(names):
        yield from gate_claims(target, pulse, (wire,), (name,), "prx_infidelity", "prx_duration_ns")
        yield from gate_claims(target, "measure", (wire,), (name,), "readout_error", "measure_duration_ns")
        yield Claim(name="prx_implementation", qubits=(name,), value=gates.implementation(wire))
    for (low, high), (gate, a, b) in gates.entanglers.items():
        pair = names[low], names[high]
        claims = gate_claims(target, gate.name, (a, b), pair, "cz_infidelity", "cz_duration_ns")
        between = {
            one.name: float(one.value)
            for one in gate_claims(target, pulse, (a,), pair, "cz_infidelity", "cz_duration_ns")
        }
        for one in claims:
            whole = 2 * float(one.value) + between.get(one.name, 0.0)
            yield from figure(one.name, pair, whole) if gate.recipe.composite else [one]
        yield Claim(name="cz_implementation", qubits=pair, value=gate.name)
    properties = target.qubit_properties or []
    if len(properties) == len(names):  # providers skip qubits without figures, and then the rest are out of place
        for name, qubit in zip(names, properties, strict=True):
            yield from figure("t1_us", (name,), getattr(qubit, "t1", None), 1e6)
            yield from figure(t2_name, (name,), getattr(qubit, "t2", None), 1e6)


def flip_durations(gates: NativeGates, names: Sequence[str]) -> dict[str, float]:
    """How many ns `x` takes, by the name of each qubit that plays it and states that."""
    stated = {names[wire]: gates.flip_seconds(wire) for wire in gates.with_x}
    return {name: float(claim.value) for name, time in stated.items() for claim in figure("x_ns", (name,), time, 1e9)}


def figure(name: str, place: Place, value: Any, scale: float = 1.0) -> Iterator[Claim]:
    """The claim of `value` times `scale`; nothing if the value is missing or makes no sense."""
    if not isinstance(value, int | float) or not math.isfinite(value):
        return
    scaled = float(f"{value * scale:.9g}")
    is_time = name.endswith(("_us", "_ns"))
    plausible = scaled > 0 if is_time else 0 <= scaled <= 1
    if plausible:
        yield Claim(name=name, qubits=place, value=scaled)


def of_working_parts(claims: Iterable[Claim], chip: Topology, uncalibrated: Sequence[Place]) -> tuple[Claim, ...]:
    """One claim per name and place, the first that is given, in the chip's order."""
    parts: list[Place] = [*((qubit,) for qubit in chip.qubits), *chip.couplers]
    out = set(uncalibrated)
    working = [part for part in parts if part not in out and not any((qubit,) in out for qubit in part)]
    position = {frozenset(part): at for at, part in enumerate(working)}
    kept: dict[tuple[str, int], Claim] = {}
    for claim in claims:
        if (at := position.get(frozenset(claim.qubits))) is not None:
            kept.setdefault((claim.name, at), claim.model_copy(update={"qubits": working[at]}))
    return tuple(kept[key] for key in sorted(kept))


def gate_claims(
    target: Any, gate: str, wires: tuple[int, ...], place: Place, error: str, duration: str
) -> Iterator[Claim]:
    """`error` and `duration` name the claims of the gate."""
    properties = target[gate].get(wires) if gate in target.operation_names else None
    yield from figure(error, place, getattr(properties, "error", None))
    yield from figure(duration, place, getattr(properties, "duration", None), 1e9)
