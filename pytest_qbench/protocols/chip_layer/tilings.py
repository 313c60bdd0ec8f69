"""One step's counts, seen through two tilings of the chip.

The first is of the step's own patches. The second is shifted: its tiles lie across the borders of the first, each over
two patches. An error that hits both is counted twice by the first tiling, and once by the second.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.paulis import subsets
from pytest_qbench.protocols.chip_layer.design import Z
from pytest_qbench.protocols.estimators.leakage import leakage_of
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.decay import Decay, fit_decay
from pytest_qbench.stats.resample import Resamples

_LEAST = 1e-3


@dataclass(frozen=True)
class Patch:
    """One or two qubits, with the decays of their `fidelity`'s and their `purity`'s signal."""

    qubits: tuple[str, ...]
    fidelity: Decay
    purity: Decay

    def share(self, decay: Decay) -> np.ndarray:
        """(1 + (d² − 1)·rate)/d² [resample], which multiplies over independent patches."""
        return 1 - (1 - decay.rate) * (1 - 4.0 ** -len(self.qubits))


@dataclass(frozen=True, eq=False)
class Border:
    """The chance [resample] per step of an error on both sides. `links` are the pairs of qubits that lie across it."""

    links: list[tuple[str, ...]]
    chance: np.ndarray


class TilingCounts:
    """The circuits of the plan's step `number`, and their counts."""

    def __init__(self, plan: Plan, counts: Counts, number: int, resolution: float) -> None:
        own = np.flatnonzero(plan["step"] == number)
        self._counts, self._links = counts.take(own), plan.tables["links"].tolist()
        self._depth, self._aimed, self._bases, self._flips = (
            plan[name][own] for name in ("depth", "aimed", "bases", "flips")
        )
        self._depths = np.array(plan.meta["depths"])
        self._resamples = Resamples(plan["block"][own], resolution=resolution)
        pairs = [list(pair) for pair in plan.meta["steps"][number]]
        paired = {qubit for pair in pairs for qubit in pair}
        self._columns = [*pairs, *([qubit] for qubit in range(len(counts.qubits)) if qubit not in paired)]

    def patches(self) -> list[Patch]:
        """The first tiling."""
        at_depths = [np.flatnonzero(self._depth == index) for index in range(len(self._depths))]
        pieces = [(rows, self._counts.take(rows)) for rows in at_depths]
        return [self._patch(columns, pieces) for columns in self._columns]

    def _patch(self, columns: list[int], pieces: list[tuple[np.ndarray, Counts]]) -> Patch:
        qubits, members = self._names(columns), subsets(len(columns))[1:].T.astype(int)  # [qubit, subset]
        turned = self._bases[:, columns] != Z
        parities, squares = np.empty((2, len(turned), members.shape[1]))
        for rows, piece in pieces:
            own = piece.on(qubits)
            # Lopsided readout and leakage shift a reading that should be 0. The shift's square would pass for purity.
            readings = 1 - 2 * own.ones()
            offsets = (readings * turned[rows]).sum(axis=0) / np.maximum(turned[rows].sum(axis=0), 1)
            parities[rows], squares[rows] = own.parities()[:, 1:], own.centred_parities(offsets)[1][:, 1:]
        parities *= 1 - 2 * (self._flips[:, columns] @ members % 2)
        # Readout shrinks a parity of two qubits more than that of one. All are scaled to shrink alike.
        shrunk = parities[self._aimed].mean(axis=0).clip(_LEAST)
        squares *= (shrunk.mean() / shrunk) ** 2
        # A random basis reads each of the other Paulis with the chance 3^−weight.
        elsewhere = (turned @ members > 0) * 3.0 ** members.sum(axis=0)
        signals = np.stack([parities.mean(axis=1), squares.mean(axis=1), (squares * elsewhere).mean(axis=1)], axis=1)
        means = self._resamples.means(signals, 2 * self._depth + self._aimed)
        aimed, others = means[:, 1::2], means[:, ::2]
        curves = aimed[..., 0], aimed[..., 1] + others[..., 2]
        return Patch(qubits, *(fit_decay(self._resamples, self._depths, curve) for curve in curves))

    def borders(self) -> list[Border]:
        """What the shifted tiling sees beyond the first."""
        patch_of = {qubit: index for index, columns in enumerate(self._columns) for qubit in columns}
        across: dict[tuple[int, ...], list[tuple[str, ...]]] = {}
        for link in self._links:
            if len(sides := tuple(sorted({patch_of[qubit] for qubit in link}))) == 2:
                across.setdefault(sides, []).append(self._names(link))
        return [
            Border(links, self._joint_errors(*(self._columns[at] for at in sides))) for sides, links in across.items()
        ]

    def _joint_errors(self, first: list[int], second: list[int]) -> np.ndarray:
        """Such an error flips a parity on each side with the chance α, so the two agree more than chance has it."""
        sizes = np.array([2.0 ** len(first), 2.0 ** len(second)])
        a, b = (
            np.where(self._errors.bits[:, side].any(axis=1), -1 / (2 ** len(side) - 1), 1.0) for side in (first, second)
        )
        signals = np.zeros((len(self._aimed), 3))
        signals[self._aimed] = np.stack([self._errors.mean(score) for score in (a, b, a * b)], axis=1)
        means = self._resamples.means(signals, 2 * self._depth + self._aimed)[:, 1::2].clip(
            _LEAST
        )  # [resample, depth, 3]
        growth = np.log(means[..., 2] / means[..., 0] / means[..., 1])
        alone = means[0, :, :2]
        variances = ((1 - alone) * (alone + 1 / (sizes - 1))).clip(_LEAST) / alone**2
        weights = 1 / variances.prod(axis=1)
        centred = self._depths - np.average(self._depths, weights=weights)
        slope = growth @ (weights * centred) / (weights @ centred**2)
        return np.expm1(slope) / (4 * (sizes**2 / 2 / (sizes**2 - 1)).prod())

    def leakage_excess(self) -> float:
        """By at most how much leakage makes the logarithm of the step's fidelity read too high."""
        ideal = (self._bases == Z) * (1 - 2.0 * self._flips)
        paired = [qubit for columns in self._columns if len(columns) == 2 for qubit in columns]
        counts = self._counts.on(self._names(paired))
        return leakage_of(self._resamples, counts, ideal[:, paired], self._depth, self._depths).process_excess

    @cached_property
    def _errors(self) -> Counts:
        """Of the aimed circuits, with a 1 for each wrong bit."""
        return self._counts.flipped(self._flips).take(np.flatnonzero(self._aimed))

    def _names(self, columns: list[int]) -> tuple[str, ...]:
        return tuple(self._counts.qubits[column] for column in columns)
