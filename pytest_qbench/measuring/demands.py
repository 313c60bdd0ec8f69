"""Limits on mid-circuit operations that a device lacks. A limit on resets demands that the device can reset."""

from collections.abc import Iterator

from pytest_qbench.acceptance.thresholds import Thresholds
from pytest_qbench.inputs.names import matches
from pytest_qbench.measuring.datasheet import guaranteed_quantities
from pytest_qbench.protocols.interface.budget import MID_CIRCUIT_LINES
from pytest_qbench.storage.record import RunRecord

_MOST_NAMES = 6


def unmet_demands(record: RunRecord, thresholds: Thresholds) -> Iterator[str]:
    """A sentence for each such limit that the run would have applied, if the device had let it."""
    measured = {(one.quantity, one.qubits[0]) for one in record.metrics if one.quantity in MID_CIRCUIT_LINES}
    tried, device = {qubit for _, qubit in measured}, record.device
    out = {*record.excluded, *device.uncalibrated, *record.known_parts}
    out |= set(zip(record.coverage.unselected)) if record.coverage else set()
    chip = device.topology.restricted(qubit for qubit in device.qubits if (qubit,) not in out)
    unable = set() if record.level == "health" and not tried else set(chip.qubits) - set(device.mid_circuit.measure)
    for quantity in MID_CIRCUIT_LINES:
        lacking = [
            qubit
            for qubit in chip.ordered(tried | unable)
            if (quantity, qubit) not in measured
            and (quantity != "spectator_error" or chip.neighbours[qubit])
            and _is_limited(quantity, qubit, thresholds)
        ]
        if lacking:
            names = ", ".join(lacking[:_MOST_NAMES]) + (" and more" if lacking[_MOST_NAMES:] else "")
            yield f"{thresholds.document.name} limits {quantity}, which this device does not let us measure on {names}."


def _is_limited(quantity: str, qubit: str, thresholds: Thresholds) -> bool:
    own = [one.fields for one in thresholds.entries if one.quantity == quantity and matches(one.pattern, qubit)]
    if any(fields.unchecked for fields in own):
        return False
    is_stated = getattr(thresholds.budget, quantity) or any(fields.has_numbers for fields in own)
    return bool(is_stated) or quantity in guaranteed_quantities(thresholds.datasheet)
