"""Circuits as IQM instructions, and IQM's counts as ours."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import groupby
from typing import Any

from iqm.pulse import Circuit, CircuitOperation
from iqm.station_control.interface import models

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.layers import Delay, Feedback, Gates, Layer, Measure, Pulses, Visit, layers_of
from pytest_qbench.circuits.resonator import Resonator
from pytest_qbench.devices.base import Job, JobPart
from pytest_qbench.devices.errors import RefusedError
from pytest_qbench.devices.lengths import just_under
from pytest_qbench.devices.run_options import IqmRunOptions

_JOB: Any = getattr(models, "CircuitJobDefinition", None) or models.RunRequest  # renamed in iqm-client 36
_json = json.JSONEncoder(separators=(",", ":")).encode


def job_json(
    job: Job,
    calibration: str,
    options: IqmRunOptions,
    idle_ns: float,
    czs_at_once: int | None = None,
    resonator: Resonator | None = None,
) -> str:
    """The body of a submit. The client writes each different operation once, and the circuits are pieced together."""
    circuits = [
        circuit for part in job.parts for circuit in instructions(part.circuits, idle_ns, czs_at_once, resonator)
    ]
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


def instructions(
    batch: CircuitBatch, idle_ns: float, czs_at_once: int | None = None, resonator: Resonator | None = None
) -> list[Circuit]:
    """The layers, with a barrier after each. A measurement's key is its name in our counts.

    No barrier follows the final one, since only then does the server give it its most faithful readout.
    The MOVEs for a `resonator` are placed here, as IQM's transpiler would move each state back at every barrier anyway.
    """
    qubits = batch.qubits
    loci = [(qubit,) for qubit in qubits]
    barrier = [CircuitOperation("barrier", qubits)] if len(qubits) > 1 else []

    # Circuits repeat their operations, most of all Clifford circuits. Each is made once.
    @cache
    def prx(at: int, angle: float, phase: float) -> CircuitOperation:
        return CircuitOperation("prx", loci[at], {"angle": angle, "phase": phase})

    @cache
    def gate(pair: tuple[int, int]) -> list[CircuitOperation]:
        a, b = (qubits[at] for at in pair)
        if a == b:
            return [CircuitOperation("delay", (a,), {"duration": just_under(idle_ns)})]
        if resonator is None:
            return [CircuitOperation("cz", (a, b))]
        if not (roles := resonator.roles(a, b)):
            raise RefusedError(f"neither {a} nor {b} has the MOVE that a CZ between them needs")
        return [move(roles[0]), CircuitOperation("cz", (roles[1], resonator.name)), move(roles[0])]

    @cache
    def move(qubit: str) -> CircuitOperation:
        assert resonator
        return CircuitOperation("move", (qubit, resonator.name))

    @cache
    def waits(microseconds: float) -> list[CircuitOperation]:
        return [CircuitOperation("delay", locus, {"duration": just_under(1000 * microseconds)}) for locus in loci]

    @cache
    def measure(at: int, key: str, feeds_back: bool) -> CircuitOperation:
        return CircuitOperation("measure", loci[at], {"key": key} | ({"feedback_key": key} if feeds_back else {}))

    def conditional(at: int, angle: float, phase: float, source: int, key: str) -> CircuitOperation:
        arguments = {"angle": angle, "phase": phase, "feedback_qubit": qubits[source], "feedback_key": key}
        return CircuitOperation("cc_prx", loci[at], arguments)

    def written(layer: Layer, heard: set[str]) -> list[CircuitOperation]:
        if isinstance(layer, Pulses):
            return list(map(prx, *layer[1:]))
        if isinstance(layer, Gates):
            return [operation for pair in layer.pairs for operation in gate(pair)]
        if isinstance(layer, Visit):
            return [move(qubits[at]) for at in layer.qubits for _ in range(2)]
        if isinstance(layer, Delay):
            return waits(layer.microseconds)
        if isinstance(layer, Measure):
            return [measure(at, key, key in heard) for at, key in zip(layer.qubits, layer.keys, strict=True)]
        if isinstance(layer, Feedback):
            return list(map(conditional, *layer))
        # One for all: separate resets on a probe line are played one after the other.
        return [CircuitOperation("reset", tuple(qubits[at] for at in layer.qubits))]

    circuits = []
    for index, rows in enumerate(batch.rows()):
        *layers, final = layers_of(batch, rows, czs_at_once)
        heard = {key for layer in layers if isinstance(layer, Feedback) for key in layer.keys}
        operations: list[CircuitOperation] = []
        for layer in layers:
            if own := written(layer, heard):
                operations += own
                operations += barrier
        circuits.append(Circuit(f"c{index}", tuple(operations + written(final, heard))))
    return circuits


def read_counts(part: JobPart, results: Sequence[Any]) -> Counts:
    """Bits follow the order of the keys that the server returns, which need not be the order they were sent in."""
    pieces, sent = [], zip(part.circuits.measurements_of_each(), results, strict=True)
    for (names, keys), alike in groupby(sent, key=lambda pair: (pair[0], tuple(pair[1].measurement_keys))):
        tables = [result.counts for _, result in alike]
        if sorted(keys) != sorted(names) or any(len(string) != len(keys) for table in tables for string in table):
            raise ValueError("its measurement keys are not those of the circuit")
        pieces.append(Counts.from_strings(keys, tables).widened(part.batch.measurements))
    return Counts.concatenate(pieces)
