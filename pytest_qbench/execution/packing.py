"""Cut experiments into jobs that a server will take, and say what they cost."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from pytest_qbench.devices.profile import JobLimits, TimeLimit, Timing
from pytest_qbench.storage.cost import Cost
from pytest_qbench.storage.datasheet import JobTime, Rate
from pytest_qbench.storage.experiment import Experiment
from pytest_qbench.storage.job_entry import JobEntry, Slice


def next_job(covered: Mapping[Experiment, np.ndarray], limits: JobLimits) -> JobEntry | None:
    """The next job of circuits that still lack shots; None if none do.

    A job has one shot count, so only circuits that need that many join it.

    Args:
        covered: For each experiment, the shots [circuit] that earlier jobs were asked for.
        limits: How large the job may be. It holds at least one circuit, however many gates that has.
    """
    job: JobEntry | None = None
    gates = 0
    for experiment, have in covered.items():
        for circuit in np.flatnonzero(have < experiment.shots).tolist():
            before = int(have[circuit])
            shots = _even_share(experiment.shots - before, min(limits.max_shots_per_circuit, limits.max_shots))
            job = job or JobEntry(slices=[], shots=shots)
            if shots != job.shots:
                continue
            gates += experiment.gate_counts[circuit]
            full = min(limits.max_circuits, limits.max_shots // shots)
            if job.slices and (job.circuits >= full or gates > limits.max_gates):
                return job
            last = job.slices[-1] if job.slices else None
            if last and (last.experiment, last.stop, last.shots_before) == (experiment.key, circuit, before):
                last.stop += 1
            else:
                job.slices.append(
                    Slice(experiment=experiment.key, start=circuit, stop=circuit + 1, shots_before=before)
                )
            job.slices[-1].delay_us += float(experiment.delays[circuit])
    return job


def _even_share(shots: int, most: int) -> int:
    return math.ceil(shots / math.ceil(shots / most))


def packs_of(wanted: Experiment, also: Sequence[Experiment]) -> list[list[Experiment]]:
    """The experiments that may share jobs: each benchmark's. The wanted one comes first."""
    packs: dict[str, dict[str, Experiment]] = {}
    for experiment in (wanted, *also):
        packs.setdefault(experiment.benchmark, {}).setdefault(experiment.key, experiment)
    return [list(pack.values()) for pack in packs.values()]


def tightened(limits: JobLimits, most: Mapping[str, int]) -> JobLimits:
    """A copy of `limits`, with each limit that `most` names lowered to at most that value."""
    return limits.model_copy(update={key: min(value, getattr(limits, key)) for key, value in most.items()})


def exceeded(refused: JobEntry, gates: int, named: Mapping[str, int]) -> dict[str, int]:
    """Those of a refusal's `named` limits that explain it, and that a smaller job can keep to."""
    if refused.shots <= named.get("max_shots_per_circuit", 0) < refused.total_shots:
        named = {"max_shots": named["max_shots_per_circuit"]}  # so it counts the whole job's shots
    sizes = {"max_circuits": refused.circuits, "max_shots": refused.total_shots, "max_shots_per_circuit": refused.shots}
    if refused.circuits > 1:  # one circuit cannot be split
        sizes["max_gates"] = gates
    least = {"max_shots": 4, "max_shots_per_circuit": 4}
    return {key: limit for key, limit in named.items() if least.get(key, 1) <= limit < sizes.get(key, 0)}


def halved_limits(refused: JobEntry, limits: JobLimits, original: JobLimits) -> JobLimits | None:
    """Halve the circuits. If even one is too much, it was the shots: halve those, and start over on the circuits."""
    if refused.circuits > 1:
        return tightened(limits, {"max_circuits": math.ceil(refused.circuits / 2)})
    if refused.shots >= 32:
        return tightened(original, {"max_shots_per_circuit": math.ceil(refused.shots / 2)})
    return None


def cost_of(jobs: Sequence[JobEntry], timing: Timing) -> Cost:
    """The total of the jobs that are paid for, with an estimate of their device time in seconds."""
    charged = [job for job in jobs if job.charged]
    shots = sum(job.total_shots for job in charged)
    waited = sum(job.shots * part.delay_us for job in charged for part in job.slices)
    return Cost(
        jobs=len(charged),
        circuits=sum(job.circuits for job in charged),
        shots=shots,
        unconfirmed_shots=sum(job.total_shots for job in charged if job.state != "done"),
        estimated_seconds=round((shots * timing.shot_us + waited) * 1e-6 + len(charged) * timing.job_s, 1),
    )


def seconds_of(packs: Iterable[Sequence[Experiment]], limit: TimeLimit) -> float:
    """The device time that these experiments take, if those of each pack share jobs."""
    return sum(cost_of(jobs_for(pack, limit.jobs), limit.timing).estimated_seconds for pack in packs)


def jobs_for(pack: Sequence[Experiment], limits: JobLimits) -> list[JobEntry]:
    """All that these experiments would take, as if they were done."""
    covered, jobs = {experiment: np.zeros(experiment.size, int) for experiment in pack}, []
    by_key = {experiment.key: shots for experiment, shots in covered.items()}
    while job := next_job(covered, limits):
        job.state = "done"
        jobs.append(job)
        for part in job.slices:
            by_key[part.experiment][part.start : part.stop] += job.shots
    return jobs


def time_in_words(seconds: float) -> str:
    """Such as "95 s" or "12.5 min"."""
    return f"{seconds:.0f} s" if seconds < 300 else f"{seconds / 60:.3g} min"


def rate_of(jobs: Sequence[JobEntry]) -> Rate | None:
    """Of the jobs that are done and that the server gave a time for; None without any."""
    times = [
        JobTime(circuits=job.circuits, shots=job.total_shots, seconds=job.seconds if (job.seconds or 0) >= 0 else None)
        for job in jobs
        if job.state == "done"
    ]
    timed = [job for job in times if job.seconds is not None]
    seconds = sum(job.seconds or 0.0 for job in timed)
    return (
        Rate(jobs=len(timed), shots=sum(job.shots for job in timed), seconds=seconds, times=times) if seconds else None
    )
