"""Play IQM instructions on an emulator, as the loopback server's hardware."""

import hashlib
import marshal
from collections import Counter
from itertools import groupby, takewhile

import numpy as np

from pytest_qbench.circuits.batch import MEASURE, RESET, CircuitBatch
from pytest_qbench.devices.base import Job, JobPart

_READ = {}  # many tests send the same circuits


def play(emulator, job, shots):
    """The job's `measurement_counts`."""
    results, measured = [], iter(emulator.run_job(job_of(job, shots)) if shots else ())
    for _, keys in _batches(job):
        counts = next(measured, None)
        for index, own in enumerate(keys):
            table = Counter()
            if shots:
                rows = slice(*counts.offsets[index : index + 2])
                bits = counts.bits[rows][:, [counts.qubits.index(name) for name in own]] + ord("0")
                for row, weight in zip(bits.astype(np.uint8), counts.weights[rows].tolist(), strict=True):
                    table[row.tobytes().decode()] += weight
            results.append({"measurement_keys": list(own.values()), "counts": table})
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
    """Each run of circuits on the same qubits, with each circuit's keys by the emulator's names for them."""
    for qubits, circuits in groupby(instructions, _final_keys):
        read = [_Steps(circuit, qubits) for circuit in circuits]
        yield CircuitBatch.concatenate([one.batch() for one in read]), [one.keys for one in read]


def _final_keys(instructions):
    """By qubit, and not in the order they were sent in, as a real server is free to choose.

    Only a measurement with nothing after it, not even a barrier, gets the readout that ends a circuit.
    """
    return {
        op["locus"][0]: op["args"]["key"] for op in takewhile(lambda op: op["name"] == "measure", instructions[::-1])
    }


class _Steps:
    """A delay of 36 to 150 ns is an idle gate. Any other is on all qubits, and ends a step.

    Separate measurements are merged, and separate resets are played one after the other.
    """

    def __init__(self, instructions, final):
        self.qubits, self.keys = tuple(final), dict(final)
        self.pulses, self.partners, self.delays, self.actions, self.conditions = [], [], [], [], []
        self.state, self.waiting, self.readings = "closed", set(), Counter()
        for op in instructions[: -len(final)]:
            self._follow(op["name"], [self.qubits.index(qubit) for qubit in op["locus"]], op["args"])
        if not self.pulses:
            self._add_step()

    def batch(self):
        arrays = np.array(self.pulses), np.array(self.partners, np.int16), np.array([0, len(self.pulses)])
        return CircuitBatch(self.qubits, *arrays, *map(np.array, (self.delays, self.actions, self.conditions)))

    def _add_step(self):
        width = len(self.qubits)
        self.pulses.append([(np.nan, 0.0)] * width)
        self.partners.append([-1] * width)
        self.conditions.append([-1] * width)
        self.actions.append([0] * width)
        self.delays.append(0.0)
        self.waiting.clear()  # the qubits that have had this step's delay

    def _follow(self, name, at, args):
        if name == "barrier":
            self.state = {"pulsing": "pulsed", "coupling": "closed", "acting": "closed"}.get(self.state, self.state)
        elif name in ("measure", "reset"):
            self._act(name, at, args)
        elif name == "delay" and self.state == "acting" and not self.actions[-1][at[0]]:
            pass  # beside a measurement, which takes at least as long
        elif name == "delay" and not 36e-9 < args["duration"] <= 150e-9:
            if not self.delays or at[0] in self.waiting or any(self.actions[-1]):
                self._add_step()
            self.waiting.update(at)
            self.delays[-1], self.state = args["duration"] * 1e6, "closed"
        else:
            self._gate(name, at, args)

    def _act(self, name, at, args):
        is_merged = name == "measure" and self.state == "acting" and not self.actions[-1][at[0]]
        if not self.actions or (any(self.actions[-1]) and not is_merged):
            self._add_step()
        for position in at:
            self.actions[-1][position] = MEASURE if name == "measure" else RESET
        if name == "measure":
            self.readings[at[0]] += 1
            self.keys[f"{self.qubits[at[0]]}#{self.readings[at[0]]}"] = args["key"]
        self.state = "acting"

    def _gate(self, name, at, args):
        pulse, state = name in ("prx", "cc_prx"), self.state
        is_over = state in ("closed", "acting")
        taken = not is_over and (np.isfinite(self.pulses[-1][at[0]][0]) if pulse else self.partners[-1][at[0]] >= 0)
        if is_over or taken or (pulse and state != "pulsing"):
            self._add_step()
        if pulse:
            self.pulses[-1][at[0]] = args["angle"], args["phase"]
        else:
            self.partners[-1][at[0]], self.partners[-1][at[-1]] = at[-1], at[0]
        if name == "cc_prx":
            self.conditions[-1][at[0]] = self.qubits.index(args["feedback_qubit"])
        self.state = "pulsing" if pulse else "coupling"
