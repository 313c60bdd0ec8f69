"""Ready-made functions for a benchmark's `resolve`, `scope` and `alone`."""

from typing import Any

from pytest_qbench.circuits.turns import turn_of
from pytest_qbench.errors import InputError
from pytest_qbench.protocols.interface.case import Case, Context


def case_on_qubits(target: Any, options: Any, context: Context) -> Case:
    """The default `resolve`: the case on the qubits that `target` names, in the device's order.

    A `target` that is a case already is returned as it is.
    """
    if isinstance(target, Case):
        return target
    return Case.on(context.topology.ordered(context.topology.find(target)))


def gate_case(target: Any, options: Any, context: Context) -> Case:
    """Like `case_on_qubits`, but raises InputError unless `target` is one qubit or a coupler."""
    case = case_on_qubits(target, options, context)
    if len(case.qubits) > 2:
        raise InputError(f"takes one qubit or a coupler, not {case.name}")
    context.require_connected(case.qubits)
    return case


def one_qubit_case(target: Any, options: Any, context: Context) -> Case:
    """Like `case_on_qubits`, for a benchmark that measures all qubits at once and reports on one."""
    case = case_on_qubits(target, options, context)
    if len(case.qubits) != 1:
        raise InputError(f"takes one qubit at a time, not {case.name}; all qubits share one data set")
    return case


def whole_chip(case: Case, context: Context) -> Case:
    """A `scope` under which all cases share one data set."""
    return Case.on(context.topology.qubits)


def in_its_turn(case: Case, context: Context) -> Case:
    """For `alone`: a qubit or coupler with those that the whole chip's circuits drive beside it, which are the payload.

    That takes no more shots than the place by itself, and keeps what the others do to it.
    """
    chip = context.topology
    couplers = [pair for pair in chip.couplers if pair not in context.uncalibrated]
    places = turn_of(case.qubits, chip, list(zip(chip.qubits)) if len(case.qubits) == 1 else couplers, context.parallel)
    qubits = chip.ordered(qubit for place in places for qubit in place)
    return Case(f"the turn of {'-'.join(places[0])}", qubits, payload=places)


def own_case(case: Case, context: Context) -> Case:
    """The default `scope`: every case runs circuits of its own."""
    return case
