"""Runs whose jobs took made-up times, for the tests and the study of the throughput."""

from pytest_qbench.measuring.comparison_verdict import conclude_comparison
from pytest_qbench.storage.comparison import Comparison, Method
from pytest_qbench.storage.datasheet import JobTime, Rate
from pytest_qbench.tracking.sides import TOLERANCE, compare_sides
from pytest_qbench.tracking.throughput import THROUGHPUT_TOLERANCE

# The circuits and all shots of each job in a round on a Spark. One is four fifths of it, which is the hardest case.
JOBS = [(62, 7936), (374, 47872), (64, 4096)]
FIRST_ROUND_ALSO = [(500, 8000), (1, 20000)]
SHOT_SECONDS = 4e-4


def rate(jobs, factors):
    """Each job takes its factor times the usual; None is a job without a time."""
    times = [
        JobTime(circuits=circuits, shots=shots, seconds=factor and factor * shots * SHOT_SECONDS)
        for (circuits, shots), factor in zip(jobs, factors, strict=True)
    ]
    timed = [job for job in times if job.seconds]
    shots, seconds = sum(job.shots for job in timed), sum(job.seconds for job in timed)
    return Rate(jobs=len(timed), shots=shots, seconds=seconds, times=times) if timed else None


def rates(rng, slow=1.0, scatter=0.0, stalls=0.0, rounds=8):
    """One side's. Times scatter log-normally, and the share `stalls` of the jobs take 3 to 30 times as long."""
    found = []
    for turn in range(rounds):
        jobs = JOBS if turn else JOBS + FIRST_ROUND_ALSO
        stalled = rng.random(len(jobs)) < stalls
        factors = slow * rng.lognormal(0, scatter, len(jobs)) * (3 * 10 ** rng.random(len(jobs))) ** stalled
        found.append(rate(jobs, factors.tolist()))
    return found


def judged(a, b, method=Method.ROUNDS, throughput=THROUGHPUT_TOLERANCE):
    result = Comparison(method=method, tolerance=TOLERANCE)
    compare_sides(result, a, b, throughput)
    conclude_comparison(result)
    return result


def timed(record, own):
    """A copy of the run with each of these rates."""
    return [record.model_copy(update={"rate": one}) for one in own]
