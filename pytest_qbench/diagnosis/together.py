"""Find qubits that err together although no coupler joins them."""

from collections.abc import Collection, Iterable, Iterator

import numpy as np

from pytest_qbench.circuits.topology import Pair, Topology
from pytest_qbench.diagnosis.evidence import Evidence
from pytest_qbench.model.misfit import Misfit

# Near 0 or 1 a few shots decide a correlation, which then has long tails.
_LEAST_VARIANCE = 0.1
_LEAST_CIRCUITS, _LEAST_SIGMAS, _LEAST_RATIO = 8, 7.0, 3.0


def correlated_pairs(evidence: Iterable[Evidence], chip: Topology, bad_jobs: Collection[int]) -> list[Pair]:
    """The uncoupled pairs whose outcomes depend on each other in circuits without any CZ, the strongest first.

    Each qubit is in at most one of them: two qubits that are both tied to a third are correlated too.
    """
    totals, circuits = np.zeros((2, len(chip.qubits), len(chip.qubits)))
    for one in evidence:
        positions = np.array([chip.qubits.index(qubit) for qubit in chip.find(one.experiment.circuits.qubits)])
        for columns, chi_squares in _dependences(one, bad_jobs):
            at = np.ix_(positions[columns], positions[columns])
            totals[at] += chi_squares
            circuits[at] += 1
    ratios = np.triu(np.where(circuits >= _LEAST_CIRCUITS, totals / np.maximum(circuits, 1), 0), 1)
    found: list[Pair] = []
    taken: set[int] = set()
    for a, b in sorted(np.argwhere(ratios > _LEAST_RATIO).tolist(), key=lambda pair: -ratios[*pair]):
        if Misfit(ratios[a, b], circuits[a, b]).sigmas > _LEAST_SIGMAS and taken.isdisjoint((a, b)):
            taken.update((a, b))
            found.append((chip.qubits[a], chip.qubits[b]))
    return [pair for pair in found if not chip.coupled(*pair)]


def _dependences(one: Evidence, bad_jobs: Collection[int]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each circuit without a CZ: the qubits [qubit] whose outcomes vary, and each two's χ² [qubit, qubit]."""
    circuits, counts, ones = one.experiment.circuits, one.counts, one.counts.ones()
    in_cz = circuits.in_cz().any(axis=1)
    usable = ~np.logical_or.reduceat(in_cz, circuits.offsets[:-1]) & ~np.isin(one.job, list(bad_jobs))
    for circuit in np.flatnonzero(usable):
        varying = np.flatnonzero(ones[circuit] * (1 - ones[circuit]) > _LEAST_VARIANCE)
        if len(varying) > 1:
            rows = slice(*counts.offsets[circuit : circuit + 2])
            covariance = np.cov(counts.bits[rows, varying].T, fweights=counts.weights[rows])
            yield varying, counts.shots[circuit] * covariance**2 / np.outer(*[covariance.diagonal()] * 2)
