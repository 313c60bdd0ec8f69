"""What a control stack with broken bookkeeping reports, in place of what it measured."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pytest_qbench.circuits.batch import offsets_of
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.base import Job, JobPart
from pytest_qbench.devices.emulators.control import ControlStack

_STALE_STREAM = 2**32 + 1  # beyond any circuit's index


def reported_shots(bits: np.ndarray, control: ControlStack, rngs: Sequence[np.random.Generator]) -> np.ndarray:
    """The shots [circuit, shot, qubit] that come back for the measured `bits`, with a stream for each circuit."""
    if control.repeated_shots > 1:
        bits = bits[:, np.arange(bits.shape[1]) // control.repeated_shots]
    if control.corrupt_shots is not None:
        for lost, rng in zip(bits[:, control.corrupt_shots :], rngs, strict=True):
            lost[:] = rng.random(lost.shape) < 0.5
    return bits


def garbage(part: JobPart, shots: int) -> Counts:
    """Random bits for each of the part's circuits."""
    rng = np.random.default_rng([*part.stream, part.start])
    names = part.batch.measurements
    return Counts.from_shots(names, rng.random((len(part.circuits), shots, len(names))) < 0.5)


def reported_counts(job: Job, measured: Sequence[Counts], control: ControlStack) -> tuple[Counts, ...]:
    """What comes back for each of the job's parts. The job's circuits are numbered through, part after part."""
    if not control.mixes_up_results or not job.parts:
        return tuple(measured)
    starts = offsets_of(np.array([len(counts) for counts in measured]))
    if control.corrupt_circuits is not None:
        sound = (control.corrupt_circuits - starts[:-1]).clip(0).tolist()
        measured = [_corrupted(*each, job.shots) for each in zip(job.parts, measured, sound, strict=True)]
    draws = [
        np.random.default_rng([*part.stream, part.start, _STALE_STREAM]).random(len(part.circuits))
        for part in job.parts
    ]
    fresh = np.concatenate(draws) >= control.results_stale
    sources = np.roll(np.maximum.accumulate(np.arange(starts[-1]) * fresh), control.results_late)
    return tuple(
        _fetched(measured, starts, own, counts.qubits)
        for own, counts in zip(np.split(sources, starts[1:-1]), measured, strict=True)
    )


def _corrupted(part: JobPart, counts: Counts, sound: int, shots: int) -> Counts:
    """Only the first `sound` circuits keep their counts."""
    if sound >= len(counts):
        return counts
    lost = garbage(replace(part, start=part.start + sound), shots)
    return Counts.concatenate([counts.take(np.arange(sound)), lost]) if sound else lost


def _fetched(measured: Sequence[Counts], starts: np.ndarray, sources: np.ndarray, qubits: tuple[str, ...]) -> Counts:
    """The counts of the job's circuits sources[circuit], on these qubits. One that they did not measure reads 0."""
    owners = starts.searchsorted(sources, side="right") - 1
    pieces = []
    for run in np.split(np.arange(len(sources)), np.flatnonzero(np.diff(owners)) + 1):
        owner = owners[run[0]]
        counts = measured[owner].take(sources[run] - starts[owner])
        pieces.append(counts.widened(qubits))
    return Counts.concatenate(pieces)
