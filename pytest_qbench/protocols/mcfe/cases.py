"""From a workload, a file or a Qiskit circuit to a case that is placed on the device."""

import os
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from pytest_qbench.circuits.importing.scheduling import Layers
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import unknown
from pytest_qbench.inputs.text import display_path, read_text
from pytest_qbench.inputs.values import Names
from pytest_qbench.protocols.interface.benchmark import Case, Context, Options
from pytest_qbench.protocols.interface.plan import fingerprint

# Qiskit is imported inside the functions: runs without this benchmark should not wait for it.


class McfeOptions(Options):
    """`layout` names the device's qubits for the circuit's, in order."""

    layout: Names = ()


@dataclass(frozen=True)
class Workload:
    """`circuit` is kept so that it can be placed again, with another layout."""

    circuit: Any
    layers: Layers
    layout: dict[str, str]
    swaps: int
    builtin: bool


def cases(context: Context) -> list[Case]:
    """A user's file replaces the built-in workload of its name."""
    own: dict[str, Case] = {}
    for name, text in context.circuits:
        case = _from_text(name, text, context.topology, context.layout)
        if own.setdefault(case.name.lower(), case) is not case:
            raise InputError(f"{name}: another circuit file is also named {case.name!r}; rename one")
    return [*(case for case in _builtin(context.topology) if case.name not in own), *own.values()]


def resolve(target: Any, options: McfeOptions, context: Context) -> Case:
    """Place `target` on the device: a case, a QuantumCircuit, or the path of an OpenQASM file."""
    from qiskit import QuantumCircuit

    if isinstance(target, Case):
        if not options.layout:
            return target
        return _placed(target.name, target.name, target.payload.circuit, context.topology, options.layout)
    if isinstance(target, QuantumCircuit):
        name = re.sub(r"^circuit-\d+(-\d+)?$", "circuit", target.name)  # Qiskit's own names count upwards
        return _placed(name, name, target, context.topology, options.layout)
    if not isinstance(target, str | os.PathLike):
        raise InputError(f"expected a QuantumCircuit, an OpenQASM file or a workload's name, found {target!r:.60}")
    if isinstance(target, str) and not Path(target).suffix and not os.path.exists(target):
        raise InputError(unknown("workload", target, (case.name for case in cases(context))))
    return _from_text(display_path(Path(target)), read_text(Path(target)), context.topology, options.layout)


@lru_cache(maxsize=8)
def _builtin(topology: Topology) -> list[Case]:
    from pytest_qbench.protocols.mcfe.workloads import builtin

    return [_placed(name, name, circuit, topology, (), builtin=True) for name, circuit in builtin(topology).items()]


@lru_cache(maxsize=1024)
def _from_text(file: str, text: str, topology: Topology, layout: tuple[str, ...]) -> Case:
    from pytest_qbench.circuits.importing.qasm import read_qasm

    circuit, steps = read_qasm(file, text)
    return _placed(Path(file).stem, file, circuit, topology, layout, steps=steps)


def _placed(
    name: str,
    origin: str,
    circuit: Any,
    topology: Topology,
    layout: tuple[str, ...],
    *,
    steps: Any = None,
    builtin: bool = False,
) -> Case:
    from pytest_qbench.circuits.importing.routing import place
    from pytest_qbench.circuits.importing.unroll import qubit_label, unroll

    try:
        placement = place(steps or unroll(circuit), circuit.num_qubits, topology, layout)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    layers = placement.layers
    start = {qubit_label(circuit, wire): qubit for wire, qubit in placement.layout.items()}
    digest = fingerprint([layers.unitaries, layers.partners])
    return Case(name, layers.qubits, digest=digest, payload=Workload(circuit, layers, start, placement.swaps, builtin))
