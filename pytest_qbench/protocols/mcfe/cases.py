"""From a workload, a file or a Qiskit circuit to a case that is placed on the device."""

import contextlib
import os
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from pytest_qbench.circuits.importing.choices import Choices, ParameterValues
from pytest_qbench.circuits.importing.files import circuit_text, read_circuit
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import unknown
from pytest_qbench.inputs.text import display_path
from pytest_qbench.inputs.values import Names
from pytest_qbench.placement.chip_state import ChipState, asks_for_best
from pytest_qbench.placement.scheduling import Layers
from pytest_qbench.placement.timeline import LayerLengths
from pytest_qbench.protocols.interface.case import Case, Context, Options
from pytest_qbench.protocols.interface.plan import fingerprint

if TYPE_CHECKING:
    from pytest_qbench.circuits.importing.logical import LogicalCircuit

# Qiskit is imported inside the functions: runs without this benchmark should not wait for it.


class McfeOptions(Options):
    """`layout` names the device's qubits for the circuit's, in order. `parameters` are values for its free ones."""

    layout: Names = ()
    parameters: ParameterValues = Field(default_factory=dict)


@dataclass(frozen=True)
class Workload:
    """`source` is kept so that it can be placed again, with another layout. `notes` are for the user."""

    source: "LogicalCircuit"
    layers: Layers
    layout: dict[str, str]
    swaps: int
    builtin: bool
    predicted: float | None = None
    notes: tuple[str, ...] = ()


def cases(context: Context) -> list[Case]:
    """A user's file replaces the built-in workload of its name."""
    own: dict[str, Case] = {}
    choices = Choices(dt_ns=context.dt_ns, parameters=context.parameters)
    for name, text in context.circuits:
        case = _runnable(name, _from_text(name, text, choices, _state(context), context.layout), context)
        if own.setdefault(case.name.lower(), case) is not case:
            raise InputError(f"{name}: another circuit file is also named {case.name!r}; rename one")
    _require_used(choices, [*own.values()], "--qbench-parameter")
    usual = _builtin(replace(_state(context), topology=context.topology))
    return [*(case for case in usual if case.name not in own), *own.values()]


def resolve(target: Any, options: McfeOptions, context: Context) -> Case:
    """Place `target` on the device: a case, a QuantumCircuit, or the path of a circuit file."""
    from qiskit import QuantumCircuit

    state, layout = _state(context), options.layout
    if asks_for_best(layout, context.topology):
        if not context.errors:
            raise InputError('layout="best" needs the latest errors: run with --qbench-layout=best')
        layout = ()
    choices = Choices(dt_ns=context.dt_ns, parameters=tuple(options.parameters.items()))
    if isinstance(target, Case):
        if options.parameters:
            raise InputError(f"{target.name}: parameters= needs the circuit or its file, and not a case's name")
        given = replace(choices, parameters=context.parameters)
        return _placed(target.name, target.name, target.payload.source, given, state, layout) if layout else target
    if isinstance(target, QuantumCircuit):
        name = re.sub(r"^circuit-\d+(-\d+)?$", "circuit", target.name)  # Qiskit's own names count upwards
        case = _placed(name, name, target, choices, state, layout)
    elif not isinstance(target, str | os.PathLike):
        raise InputError(f"expected a QuantumCircuit, a circuit file or a workload's name, found {target!r:.60}")
    elif isinstance(target, str) and not Path(target).suffix and not os.path.exists(target):
        raise InputError(unknown("workload", target, (case.name for case in cases(context))))
    else:
        name = display_path(Path(target))
        case = _from_text(name, circuit_text(Path(target), choices), choices, state, layout)
    _require_used(choices, [case], name)
    return _runnable(name, case, context)


def _require_used(choices: Choices, circuits: list[Case], origin: str) -> None:
    try:
        choices.require_used([list(case.payload.source.parameters) for case in circuits])
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def _state(context: Context) -> ChipState:
    chip, reach = context.chip or context.topology, context.reach or context.topology
    return ChipState(chip, reach, context.uncalibrated, context.errors, LayerLengths(context.prx_us, context.cz_us))


def _runnable(origin: str, case: Case, context: Context) -> Case:
    if case.payload.layers.delays.any() and not context.delays:
        raise InputError(f"{origin}: it has a delay, and this device cannot wait for a given time")
    return case


@lru_cache(maxsize=8)
def _builtin(state: ChipState) -> list[Case]:
    from pytest_qbench.protocols.mcfe.workloads import builtin

    found = []
    for name, circuit in builtin(state.topology).items():
        case = _placed(name, name, circuit, Choices(), replace(state, errors=None), (), builtin=True)
        if state.errors:
            with contextlib.suppress(InputError):  # too few qubits are usable
                case = _placed(name, name, circuit, Choices(), state, (), builtin=True)
        found.append(case)
    return found


@lru_cache(maxsize=1024)
def _from_text(file: str, text: str, choices: Choices, state: ChipState, layout: tuple[str, ...]) -> Case:
    return _placed(Path(file).stem, file, read_circuit(file, text, choices), choices, state, layout)


def _placed(
    name: str,
    origin: str,
    circuit: Any,
    choices: Choices,
    state: ChipState,
    layout: tuple[str, ...],
    *,
    builtin: bool = False,
) -> Case:
    """`circuit` is a `LogicalCircuit` or Qiskit's."""
    from pytest_qbench.circuits.importing.logical import LogicalCircuit
    from pytest_qbench.placement.placing import placed

    try:
        source = circuit if isinstance(circuit, LogicalCircuit) else LogicalCircuit.of(circuit, choices)
        placement = placed(source, state, layout)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    layers = placement.layers
    start = {source.labels[wire]: qubit for wire, qubit in placement.layout.items()}
    digest = fingerprint([layers.unitaries, layers.partners, *([layers.delays] if layers.delays.any() else [])])
    notes = tuple(filter(None, (*source.notes(choices), placement.note)))
    workload = Workload(source, layers, start, placement.swaps, builtin, placement.predicted, notes)
    return Case(name, layers.qubits, digest=digest, payload=workload)
