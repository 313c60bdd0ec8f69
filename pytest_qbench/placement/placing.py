"""Decide where a user's circuit runs: where it says, where it fits, or where it is best."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from pytest_qbench.circuits.importing.logical import LogicalCircuit
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.errors import InputError
from pytest_qbench.placement.chip_state import ChipState
from pytest_qbench.placement.ranking import best_placements
from pytest_qbench.placement.routing import Placement, place, wires_of

_MOST_MOVES = 8


def placed(source: LogicalCircuit, state: ChipState, layout: Sequence[str] = ()) -> Placement:
    """The placement, with a note if physical qubits are not where the circuit has them. A `layout` is the user's."""
    own = _physical(source, state.chip)
    if state.errors and not layout:
        placement = best_placements(source.steps, state.working, state.errors, 1)[0]
    elif own and not layout and _fits(source, own, state.working):
        placement = place(source.steps, len(source.labels), state.working, list(own.values()), state.pace)
    else:
        placement = place(source.steps, len(source.labels), state.topology, layout, state.pace)
        if not state.calibrated([*zip(placement.layers.qubits), *placement.layers.couplers]):
            # If it fits nowhere else, it stays, and fails without a shot for the part that is out.
            with contextlib.suppress(InputError):
                placement = place(source.steps, len(source.labels), state.working, layout, state.pace)
    return replace(placement, note=_moves(source, own, placement, state))


def _physical(source: LogicalCircuit, chip: Topology) -> dict[int, str]:
    """The qubit that each wire with a gate stands for, or "" if the chip lacks it. Empty if they stand for none."""
    wires = wires_of(source.steps)
    if source.physical is None:
        return {}
    if source.physical == "name":
        spelling = {name.lower(): qubit for name, qubit in (*chip.aliases, *zip(chip.qubits, chip.qubits, strict=True))}
        found = {wire: spelling.get(source.labels[wire].strip().lower(), "") for wire in wires}
        return found if any(found.values()) or source.labels[wires[0]].upper().startswith("QB") else {}
    if source.physical == "number" and "QB1" in chip.qubits and wires[0] > 0:
        return {wire: f"QB{wire}" if f"QB{wire}" in chip.qubits else "" for wire in wires}
    return {wire: chip.qubits[wire] if wire < len(chip.qubits) else "" for wire in wires}


def _fits(source: LogicalCircuit, own: dict[int, str], working: Topology) -> bool:
    if len(set(own.values()) & set(working.qubits)) < len(own):
        return False
    return all(working.coupled(*map(own.__getitem__, step.qubits)) for step in source.steps if step.name == "cz")


def _moves(source: LogicalCircuit, own: dict[int, str], placement: Placement, state: ChipState) -> str:
    moved = [wire for wire, qubit in own.items() if placement.layout[wire] != qubit]
    if not (own and (moved or placement.swaps)):
        from_one = (
            source.physical == "number" and own and own != _physical(replace(source, physical="position"), state.chip)
        )
        return "its physical qubits are numbered as on Braket, where $1 is QB1" if from_one else ""
    moves = [f"{own[wire] or source.labels[wire]} to {placement.layout[wire]}" for wire in moved[:_MOST_MOVES]]
    if len(moved) > len(moves):
        moves.append(f"{len(moved) - len(moves)} more")
    what = [f"moved {', '.join(moves)}"] if moves else []
    if placement.swaps:
        what.append(f"added {placement.swaps} SWAP(s)")
    why = (
        "as you asked"
        if _fits(source, own, state.working)
        else "since they are not all coupled, calibrated and under test"
    )
    return f"it does not run on its physical qubits as it is, {why}: qbench {' and '.join(what)}"
