"""Circuits as IQM instructions, and IQM's counts as ours."""

import math
from collections.abc import Sequence
from typing import Any

from iqm.pulse import Circuit, CircuitOperation
from iqm.station_control.interface import models

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.base import Job
from pytest_qbench.devices.run_options import IqmRunOptions

_JOB: Any = getattr(models, "CircuitJobDefinition", None) or models.RunRequest  # renamed in iqm-client 36


def job_json(job: Job, calibration: str, options: IqmRunOptions, idle_seconds: float) -> str:
    """The body of a submit."""
    definition = _JOB(
        circuits=[circuit for part in job.parts for circuit in instructions(part.circuits, idle_seconds)],
        calibration_set_id=calibration,
        shots=job.shots,
        max_circuit_duration_over_t2=options.max_circuit_duration_over_t2,
        heralding_mode="zeros" if options.heralding else "none",
        dd_mode="enabled" if options.dynamical_decoupling else "disabled",
        active_reset_cycles=options.active_reset_cycles or None,  # to the server, 0 means no reset at all
    )
    return str(definition.model_dump_json())


def instructions(batch: CircuitBatch, idle_seconds: float) -> list[Circuit]:
    """PRX, CZ and delays, with a barrier after each layer. Each qubit is measured under its own name as key."""
    qubits = batch.qubits
    loci = [(qubit,) for qubit in qubits]
    barrier = [CircuitOperation("barrier", qubits)] if len(qubits) > 1 else []
    measure = [CircuitOperation("measure", locus, {"key": locus[0]}) for locus in loci]
    pulses, partners, seconds = batch.pulses.tolist(), batch.partners.tolist(), (batch.delays / 1e6).tolist()
    circuits = []
    for index, rows in enumerate(batch.rows()):
        operations: list[CircuitOperation] = []
        for row in range(rows.start, rows.stop):
            prx_layer = [
                CircuitOperation("prx", locus, {"angle": angle, "phase": phase})
                for locus, (angle, phase) in zip(loci, pulses[row], strict=True)
                if not math.isnan(angle)
            ]
            cz_layer = [
                CircuitOperation("cz", (qubits[at], qubits[partner]))
                if partner > at
                else CircuitOperation("delay", loci[at], {"duration": idle_seconds})
                for at, partner in enumerate(partners[row])
                if partner >= at
            ]
            waits = [CircuitOperation("delay", locus, {"duration": seconds[row]}) for locus in loci if seconds[row]]
            for layer in (prx_layer, cz_layer, waits):
                if layer:
                    operations += layer + barrier
        circuits.append(Circuit(f"c{index}", tuple(operations + measure)))
    return circuits


def read_counts(qubits: tuple[str, ...], results: Sequence[Any]) -> Counts:
    """Bits follow the order of the keys that the server returns, which need not be the order they were sent in."""
    tables = []
    for result in results:
        keys = list(result.measurement_keys)
        if sorted(keys) != sorted(qubits) or any(len(string) != len(keys) for string in result.counts):
            raise ValueError("its measurement keys are not those of the circuit")
        order = [keys.index(qubit) for qubit in qubits]
        tables.append({"".join([string[at] for at in order]): count for string, count in result.counts.items()})
    return Counts.from_strings(qubits, tables)
