"""Play IQM instructions on an emulator, as the loopback server's hardware."""

import hashlib
import marshal
from collections import Counter
from itertools import groupby

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.devices.base import Job, JobPart

_READ = {}  # many tests send the same circuits


def play(emulator, job, shots):
    """The job's `measurement_counts`."""
    results, measured = [], iter(emulator.run_job(job_of(job, shots)) if shots else ())
    for batch, keys in _batches(job):
        tables = [Counter() for _ in range(len(batch))]
        if shots:
            counts = next(measured)
            for at, bits, weight in zip(counts.circuit, counts.bits.tolist(), counts.weights.tolist(), strict=True):
                tables[at]["".join(map(str, bits))] += weight
        results += [{"measurement_keys": keys, "counts": table} for table in tables]
    return results


def job_of(job, shots):
    """The server's job as the emulator's, with a part for each run of circuits on the same qubits."""
    parts, first = [], 0
    for batch, _ in _batches(job):
        parts.append(JobPart(batch, 0, len(batch), (job["number"], first)))
        first += len(batch)
    return Job(tuple(parts), shots)


def duration_over_t2(emulator, job):
    """Of the job's longest circuit, against the shortest T2 of its qubits."""
    noise, ratios = emulator.stages[0], []
    for batch, _ in _batches(job):
        rate = max(noise.dephasing[qubit] + noise.damping[qubit] / 2 for qubit in batch.qubits)
        times = noise.layer_times(batch)
        steps = times.pulses + times.gates + batch.delays
        ratios += [rate * steps[rows].sum() for rows in batch.rows()]
    return max(ratios)


def _batches(job):
    circuits = [circuit["instructions"] for circuit in job["circuits"]]
    key = hashlib.sha256(marshal.dumps(circuits, 2)).digest()  # later versions also write down which objects are shared
    if key not in _READ:
        _READ[key] = list(_read(circuits))
    return _READ[key]


def _read(instructions):
    for keys, circuits in groupby(instructions, _measurement_keys):
        yield CircuitBatch.concatenate([_steps(circuit, tuple(keys)) for circuit in circuits]), list(keys.values())


def _measurement_keys(instructions):
    """By qubit, and not in the order they were sent in, as a real server is free to choose."""
    return {op["locus"][0]: op["args"]["key"] for op in reversed(instructions) if op["name"] == "measure"}


def _steps(instructions, qubits):
    """A delay of 36 to 150 ns is an idle gate. Any other is on all qubits, and ends a step."""
    pulses, partners, delays, state = [], [], [], "closed"
    waiting = set()  # the qubits that have had the last step's delay

    def add_step():
        pulses.append([(np.nan, 0.0)] * len(qubits))
        partners.append([-1] * len(qubits))
        delays.append(0.0)
        waiting.clear()

    for op in instructions:
        at = [qubits.index(qubit) for qubit in op["locus"]]
        if op["name"] == "barrier":
            state = {"pulsing": "pulsed", "coupling": "closed"}.get(state, state)
        elif op["name"] == "delay" and not 36e-9 < op["args"]["duration"] <= 150e-9:
            if not delays or at[0] in waiting:
                add_step()
            waiting.update(at)
            delays[-1], state = op["args"]["duration"] * 1e6, "closed"
        elif op["name"] != "measure":
            pulse = op["name"] == "prx"
            taken = state != "closed" and (np.isfinite(pulses[-1][at[0]][0]) if pulse else partners[-1][at[0]] >= 0)
            if state == "closed" or taken or (pulse and state != "pulsing"):
                add_step()
            if pulse:
                pulses[-1][at[0]] = op["args"]["angle"], op["args"]["phase"]
            else:
                partners[-1][at[0]], partners[-1][at[-1]] = at[-1], at[0]
            state = "pulsing" if pulse else "coupling"
    if not pulses:
        add_step()
    offsets = np.array([0, len(pulses)])
    return CircuitBatch(qubits, np.array(pulses), np.array(partners, np.int16), offsets, np.array(delays))
