"""Circuits as IQM instructions, and IQM's counts as ours."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import groupby, islice
from typing import Any

import numpy as np
from iqm.pulse import Circuit, CircuitOperation
from iqm.station_control.interface import models

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.base import Job
from pytest_qbench.devices.run_options import IqmRunOptions

_JOB: Any = getattr(models, "CircuitJobDefinition", None) or models.RunRequest  # renamed in iqm-client 36
_json = json.JSONEncoder(separators=(",", ":")).encode


def job_json(job: Job, calibration: str, options: IqmRunOptions, idle_seconds: float) -> str:
    """The body of a submit. The client writes each different operation once, and the circuits are pieced together."""
    circuits = [circuit for part in job.parts for circuit in instructions(part.circuits, idle_seconds)]
    distinct = {id(operation): operation for circuit in circuits for operation in circuit.instructions}
    definition = _JOB(
        circuits=[Circuit("all", tuple(distinct.values()))],
        calibration_set_id=calibration,
        shots=job.shots,
        max_circuit_duration_over_t2=options.max_circuit_duration_over_t2,
        heralding_mode="zeros" if options.heralding else "none",
        dd_mode="enabled" if options.dynamical_decoupling else "disabled",
        active_reset_cycles=options.active_reset_cycles or None,  # to the server, 0 means no reset at all
    )
    body = json.loads(definition.model_dump_json())
    (pattern,) = body.pop("circuits")
    texts = dict(zip(distinct, map(_json, pattern.pop("instructions")), strict=True))
    written = (
        _with_list(pattern | {"name": one.name}, "instructions", map(texts.__getitem__, map(id, one.instructions)))
        for one in circuits
    )
    return _with_list(body, "circuits", written)


def _with_list(fields: dict[str, Any], key: str, items: Iterable[str]) -> str:
    """The JSON of some `fields`, and under `key` a list of items that are JSON already."""
    return f'{_json(fields)[:-1]},"{key}":[{",".join(items)}]}}'


def instructions(batch: CircuitBatch, idle_seconds: float) -> list[Circuit]:
    """PRX, CZ and delays, with a barrier after each layer. Each qubit is measured under its own name as key."""
    qubits = batch.qubits
    loci = [(qubit,) for qubit in qubits]
    barrier = [CircuitOperation("barrier", qubits)] if len(qubits) > 1 else []
    measure = [CircuitOperation("measure", locus, {"key": locus[0]}) for locus in loci]

    # Circuits repeat their operations, most of all Clifford circuits. Each is made once.
    @cache
    def prx(at: int, angle: float, phase: float) -> CircuitOperation:
        return CircuitOperation("prx", loci[at], {"angle": angle, "phase": phase})

    @cache
    def gate(at: int, partner: int) -> CircuitOperation:
        if partner == at:
            return CircuitOperation("delay", loci[at], {"duration": idle_seconds})
        return CircuitOperation("cz", (qubits[at], qubits[partner]))

    @cache
    def waits(seconds: float) -> list[CircuitOperation]:
        return [CircuitOperation("delay", locus, {"duration": seconds}) for locus in loci if seconds]

    pulsed, leading = np.isfinite(batch.pulses[..., 0]), batch.partners >= np.arange(len(qubits))
    pulses = map(prx, np.nonzero(pulsed)[1].tolist(), *batch.pulses[pulsed].T.tolist())
    gates = map(gate, np.nonzero(leading)[1].tolist(), batch.partners[leading].tolist())
    steps = zip(pulsed.sum(axis=1).tolist(), leading.sum(axis=1).tolist(), (batch.delays / 1e6).tolist(), strict=True)
    circuits = []
    for index, length in enumerate(batch.steps.tolist()):
        operations: list[CircuitOperation] = []
        for pulse_count, gate_count, seconds in islice(steps, length):
            for layer in (list(islice(pulses, pulse_count)), list(islice(gates, gate_count)), waits(seconds)):
                if layer:
                    operations += layer
                    operations += barrier
        circuits.append(Circuit(f"c{index}", tuple(operations + measure)))
    return circuits


def read_counts(qubits: tuple[str, ...], results: Sequence[Any]) -> Counts:
    """Bits follow the order of the keys that the server returns, which need not be the order they were sent in."""
    pieces, expected = [], sorted(qubits)
    for keys, alike in groupby(results, key=lambda result: tuple(result.measurement_keys)):
        tables = [result.counts for result in alike]
        if sorted(keys) != expected or any(len(string) != len(keys) for table in tables for string in table):
            raise ValueError("its measurement keys are not those of the circuit")
        pieces.append(Counts.from_strings(keys, tables).on(qubits))
    return Counts.concatenate(pieces)
