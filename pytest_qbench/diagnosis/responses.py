"""Does each qubit answer at all, on its own line, and in every job? The run's shortest circuits tell, with no model."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.pulses import prx
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.diagnosis.evidence import Evidence

_MOST_STEPS = 3
# A contrast is the chance of reading 1 after preparing 1, less that after preparing 0.
_DEAD_BELOW, _CLEAR_ABOVE = 0.3, 0.6
# A job is bad if most of its qubits give a known outcome wrongly this much more often than in their best job.
_WORSE_BY = 0.25
_FEWEST_AT_REST = 12


@dataclass(frozen=True, eq=False)
class Responses:
    """The short circuits of a run.

    Attributes:
        qubits: The chip's.
        job: Each circuit's job [circuit].
        expected: The outcome [circuit, qubit], 0 or 1, that a qubit should give; NaN where it is not certain.
        ones: The share [circuit, qubit] of its shots that read 1; NaN where it was not read.
    """

    qubits: tuple[str, ...]
    job: np.ndarray
    expected: np.ndarray
    ones: np.ndarray

    def bad_jobs(self) -> list[int]:
        """Those in which the qubits do not do what they do in the others."""
        jobs = np.unique(self.job)
        wrong = np.abs(self.ones - self.expected)
        rates = np.ma.masked_invalid(
            [[_mean(wrong, (self.job == job)[:, None] & (self.expected == bit)) for bit in (0, 1)] for job in jobs]
        ).reshape(len(jobs), 2, len(self.qubits))
        if len(jobs) < 2:
            return []
        swapped = [self.qubits.index(qubit) for qubit, (followed, _) in self.lines().items() if followed]
        rates[:, :, swapped] = np.ma.masked  # such a line is right only in jobs that prepare both qubits alike
        best = rates.min(axis=0)
        rates[:, :, best.max(axis=0).filled(1) > _WORSE_BY] = np.ma.masked  # a qubit that is never right tells nothing
        # More than half: on a pair, one qubit's bad pulses may show in one job's circuits alone.
        worse = (rates - best > _WORSE_BY).mean(axis=2).filled(0).max(axis=1)
        return [int(job) for job in jobs[worse > 0.5]]

    def without(self, jobs: Collection[int]) -> "Responses":
        """The same, less the circuits of these jobs."""
        kept = ~np.isin(self.job, list(jobs))
        return Responses(self.qubits, self.job[kept], self.expected[kept], self.ones[kept])

    def lines(self) -> dict[str, tuple[str | None, float]]:
        """For each qubit whose line does not follow it: the qubit that it does follow, if any, and its contrast."""
        found: dict[str, tuple[str | None, float]] = {}
        for line, own in enumerate(self._contrasts(self.ones)):
            if own < _CLEAR_ABOVE:
                others = np.nan_to_num(self._contrasts(self.ones[:, [line]]))
                if others.max() > max(_CLEAR_ABOVE, own + _DEAD_BELOW):
                    found[self.qubits[line]] = self.qubits[others.argmax()], float(own)
                elif own < _DEAD_BELOW:
                    found[self.qubits[line]] = None, float(own)
        return found

    def shift(self) -> int | None:
        """By how many places the counts come late, if they suit other circuits clearly better than their own."""
        misses = {
            lag: _mean(
                np.abs(self.ones - (moved := np.roll(self.expected, lag, axis=0))), np.isfinite(self.ones + moved)
            )
            for lag in (0, 1, -1, 2, -2)
        }
        typical = {lag: float(np.median(np.nan_to_num(miss, nan=1.0))) for lag, miss in misses.items()}
        best = min(typical, key=typical.__getitem__)
        return best if typical[best] < _WORSE_BY / 2 and typical[0] > _WORSE_BY else None

    def level(self, qubit: str) -> float:
        """The share of all of a qubit's shots that read 1."""
        return float(np.nanmean(self.ones[:, self.qubits.index(qubit)]))

    def _contrasts(self, ones: np.ndarray) -> np.ndarray:
        """How well ones[circuit, qubit or 1] follow each qubit's expected outcomes [qubit]."""
        high, low = (_mean(ones, (self.expected == bit) & np.isfinite(ones)) for bit in (1, 0))
        return high - low


def responses_of(evidence: Iterable[Evidence], chip: Topology) -> Responses:
    """Gather the short circuits of all experiments."""
    jobs, tables = [np.zeros(0, int)], [np.zeros((2, 0, len(chip.qubits)))]
    for one in evidence:
        circuits = one.experiment.circuits
        short = np.flatnonzero((circuits.steps <= _MOST_STEPS) & (one.experiment.delays == 0))
        if short.size:
            table = np.full((2, len(short), len(chip.qubits)), np.nan)
            columns = [chip.qubits.index(qubit) for qubit in chip.find(circuits.qubits)]
            table[:, :, columns] = _expected(circuits.take(short)), one.counts.ones()[short]
            jobs.append(one.job[short])
            tables.append(table)
    return Responses(chip.qubits, np.concatenate(jobs), *np.concatenate(tables, axis=1))


def restless_jobs(evidence: Sequence[Evidence]) -> list[int]:
    """Those in which most qubits that get no pulse read random bits, as they do not in the other jobs.

    That finds a bad job among circuits that are neither short nor fitted.
    """
    random: dict[int, list[np.ndarray]] = defaultdict(list)
    for one in evidence:
        circuits = one.experiment.circuits
        resting = ~np.logical_or.reduceat(circuits.pulsed(), circuits.offsets[:-1])
        is_random = np.abs(one.counts.ones() - 0.5) < 0.2
        for job in np.unique(one.job).tolist():
            random[job].append(is_random[resting & (one.job == job)[:, None]])
    shares = {job: seen.mean() for job, own in random.items() if len(seen := np.concatenate(own)) >= _FEWEST_AT_REST}
    return [job for job, share in shares.items() if share > 0.8 and min(shares.values()) < 0.2]


def _expected(circuits: CircuitBatch) -> np.ndarray:
    """The certain outcomes [circuit, qubit] of the qubits that get no CZ, and NaN for the others."""
    width = len(circuits.qubits)
    state = np.tile([[1.0 + 0j], [0.0]], (len(circuits), width, 1, 1))
    for step in range(circuits.steps.max()):
        live = np.flatnonzero(circuits.steps > step)
        rows = circuits.offsets[live] + step
        alone = ~circuits.in_cz(rows)
        state[live] = np.where(
            alone[..., None, None], prx(*np.moveaxis(circuits.pulses[rows], -1, 0)) @ state[live], np.nan
        )
    one = np.abs(state[..., 1, 0]) ** 2
    return np.where(np.abs(one - 0.5) > 0.49, one.round(), np.nan)


def _mean(values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The mean [qubit] of values[circuit, qubit or 1] where chosen[circuit, qubit]; NaN where nothing is."""
    count = chosen.sum(axis=0)
    return np.where(chosen, values, 0).sum(axis=0) / np.where(count, count, np.nan)
