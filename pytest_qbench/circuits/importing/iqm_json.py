"""Read a circuit in the JSON of IQM's client: alone, or as the only one of a job."""

import math
from dataclasses import replace
from typing import Any

from pydantic import AliasChoices, BaseModel, Field, ValidationError
from qiskit import QuantumCircuit

from pytest_qbench.circuits.importing.choices import Choices
from pytest_qbench.circuits.importing.logical import LogicalCircuit
from pytest_qbench.circuits.importing.unroll import MAX_DECLARED_BITS, MAX_GATES
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.json_file import parse_json
from pytest_qbench.inputs.toml import first_complaint

_OLD_NAMES = {"phased_rx": "prx", "measurement": "measure"}
_WIDTHS = {"prx": 1, "rz": 1, "cz": 2}


class _Operation(BaseModel):
    name: str
    locus: list[str] = Field(validation_alias=AliasChoices("locus", "qubits"), min_length=1)
    args: dict[str, Any] = {}


class _Circuit(BaseModel):
    instructions: list[_Operation] = Field(max_length=MAX_GATES)


def read_iqm_json(name: str, text: str, choices: Choices) -> LogicalCircuit:
    """Its pulses are played as they are given: none is merged with the next."""
    data = parse_json(text, name, "not valid JSON")
    job = data if isinstance(data, dict) else {"circuits": data}
    circuits = job.get("circuits", [job])
    if not isinstance(circuits, list) or len(circuits) != 1:
        raise InputError(f"{name}: it holds no circuit or several; save each in a file of its own")
    try:
        operations = _Circuit.model_validate(circuits[0]).instructions
    except ValidationError as error:
        keys, cause = first_complaint(error)
        raise InputError(f"{name}: {'.'.join(map(str, keys))}: {cause}") from None
    wires = {qubit: None for operation in operations for qubit in operation.locus}
    if len(wires) > MAX_DECLARED_BITS:
        raise InputError(f"{name}: more qubits than the limit of {MAX_DECLARED_BITS:,}")
    circuit, number = QuantumCircuit(len(wires), len(wires)), {qubit: wire for wire, qubit in enumerate(wires)}
    for position, operation in enumerate(operations, 1):
        try:
            _add(circuit, operation, number, mid_circuit=choices.mid_circuit)
        except InputError as error:
            raise InputError(f"{name}: instruction {position}: {error}") from None
    try:
        mapping = _mapping(job.get("qubit_mapping"))
        source = LogicalCircuit.of(circuit, choices, tuple(mapping.get(qubit, qubit) for qubit in wires))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return replace(source, physical="name")


def _mapping(given: Any) -> dict[str, str]:
    try:
        pairs = (
            given.items()
            if isinstance(given, dict)
            else ((one["logical_name"], one["physical_name"]) for one in given or ())
        )
        return {str(logical): str(physical) for logical, physical in pairs}
    except (TypeError, KeyError):
        raise InputError("qubit_mapping: expected a logical_name and a physical_name for each qubit") from None


def _add(circuit: QuantumCircuit, operation: _Operation, number: dict[str, int], *, mid_circuit: bool) -> None:
    """Each qubit has the wire and the bit of its `number`."""
    name, wires = _OLD_NAMES.get(operation.name, operation.name), [number[qubit] for qubit in operation.locus]
    if len(set(wires)) != len(wires) or len(wires) != _WIDTHS.get(name, len(wires)):
        raise InputError(f"{name} cannot act on {', '.join(operation.locus):.100}")
    if name == "prx":
        circuit.r(_angle(operation, "angle"), _angle(operation, "phase"), wires)
        circuit.barrier(wires)
    elif name == "rz":
        circuit.rz(_angle(operation, "angle"), wires)
    elif name == "cz":
        circuit.cz(*wires)
    elif name == "delay":
        if (seconds := _number(operation, "duration")) < 0:
            raise InputError("a delay cannot be negative")
        circuit.delay(seconds, wires, unit="s")
    elif name == "measure":
        circuit.measure(wires, wires)
    elif name == "cc_prx" and mid_circuit:
        if (source := number.get(str(operation.args.get("feedback_qubit")))) is None:
            raise InputError("cc_prx needs a feedback_qubit that the circuit measures")
        angle, phase = _angle(operation, "angle"), _angle(operation, "phase")
        with circuit.if_test((circuit.clbits[source], 1)):
            circuit.r(angle, phase, wires)
    elif name in ("barrier", "reset"):
        getattr(circuit, name)(wires)
    else:
        cause = {"cc_prx": "depends on a measurement", "move": "needs a resonator"}.get(name, "is not known")
        raise InputError(f"the operation {name!r:.40} {cause}; qbench runs prx, rz, cz, delay and barrier")


def _angle(operation: _Operation, key: str) -> float:
    """In radians. Older clients give it in full turns."""
    in_turns = key not in operation.args and f"{key}_t" in operation.args
    return math.tau * _number(operation, f"{key}_t") if in_turns else _number(operation, key)


def _number(operation: _Operation, key: str) -> float:
    value = operation.args.get(key)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise InputError(f"{operation.name} needs a finite number for {key!r}")
    return float(value)
