"""Do delays last as long as they should, and do long circuits take the time and make the errors that they should?

The clock is the decay of |1⟩. Each comparison has two sides that should last equally long, whatever T1 is.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.protocols.control.layout import (
    GRID_US,
    ChipCircuit,
    Sites,
    Tally,
    in_a_row,
    on_grid,
    plan_of,
    shots_of,
)
from pytest_qbench.protocols.estimators.patch_circuits import HALF_X, REST, PatchCircuit, Step
from pytest_qbench.protocols.estimators.random_sequences import random_sequences
from pytest_qbench.protocols.estimators.references import LEAST_CONTRAST
from pytest_qbench.protocols.interface.benchmark import Analysis
from pytest_qbench.protocols.interface.case import Case, Context, Options
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.estimate import NO_SIGNAL, Estimate

TIME, WRITTEN = "time", "as-written"
MOST_STEPS = 1000
_SHOTS, _USUAL_CLOCKS = 400, 4
# Delays that are held against one of their sum: how many, and the µs of each. They span all that the levels use.
_SUMS = {"shortest": (48, GRID_US), "middle": (8, 2.56), "longest": (8, 23.68)}
_TRAINS = {"short train": 4, "long train": 1}  # as parts of the longest
# Shares of |1⟩ that decay. With enough, the limit is that of a delay which is about 40% off.
_NO_DECAY, _CLEAR_DECAY, _ENOUGH_DECAY = 0.04, 0.1, 0.4
# A small mismatch is sure from so many standard errors beyond what a neighbour's pulses may do to a clock.
_SURE, _DISTURBED = 4.0, 0.015
_NO_LINE = f"{NO_SIGNAL}: no qubit reads back what is prepared on it"


def design(scope: Case, options: Options, context: Context, rng: np.random.Generator) -> Plan:
    """A comparison's side 0 is one delay, and its side 1 follows at once. "bits" marks the qubits that count."""
    sites, steps = Sites(scope, context), min(MOST_STEPS, context.capacity.steps - 4) // 4 * 4
    every = np.ones(sites.width, bool)
    entries = [ChipCircuit(sites.preparing(bits), "reference", bits=bits) for bits in (~every, every)]
    # One qubit gets pulses, and the others are the clocks. Alone, it can only wait.
    clocks = (sites.every[:, 0] != sites.filler) | (sites.width == 1)
    tables = {"emulated": np.array([context.emulated])}
    comparisons = list(_comparisons(sites, context, steps)) if context.delays else []
    if scope.name == WRITTEN:  # only an emulator has to show that it decays at all
        comparisons = [one for one in comparisons if context.emulated and one[0] in ("longest", "long train")][-1:]
    for sort, length, *sides in comparisons:
        pair = [
            ChipCircuit(in_a_row(sites.preparing(clocks), one), sort, side, bits=clocks)
            for side, one in enumerate(sides)
        ]
        entries += pair * (1 if sort in _SUMS else 2)
        tables[f"µs of {sort}"] = np.array([length])
    shots = _SHOTS * max(1, _USUAL_CLOCKS // int(clocks.sum()))
    return plan_of([*entries, *_long_circuits(sites, rng, steps)], shots_of(options, context, shots), tables)


def _comparisons(sites: Sites, context: Context, steps: int) -> Iterator[tuple[str, float, CircuitBatch, CircuitBatch]]:
    """Each one's name, the µs of its one delay, and its two sides."""

    def resting(count: int) -> CircuitBatch:
        return sites.played(PatchCircuit.of([Step((REST,))] * count), sites.every)

    for sort, (count, delay) in _SUMS.items():
        # The same pulses on both sides keep the delays from being merged, and their time cancels.
        parted, whole = sites.filled(count) if sites.width > 1 else resting(count), round(count * delay, 3)
        if sort != "middle" or not context.timed or sites.width == 1:  # the trains cover that range
            at_once = replace(parted, delays=whole * (np.arange(count) == 0))
            yield sort, whole, at_once, replace(parted, delays=np.full(count, delay))
    for sort, parts in _TRAINS.items() if sites.width > 1 else []:
        train = sites.filled(steps // parts)
        if (length := on_grid(context.durations.of_steps(train)[0].sum())) > 1 and (context.timed or parts == 1):
            delayed = replace(resting(1), delays=np.array([length]))
            yield sort if context.timed else f"untimed {sort}", length, delayed, train


def _long_circuits(sites: Sites, rng: np.random.Generator, steps: int) -> Iterator[ChipCircuit]:
    """Circuits that a compiler could reduce to almost nothing. Their "number" is 1 for pulses, and 2 for CZs."""
    places = sites.every[sites.qubit_turns == np.bincount(sites.qubit_turns).argmax()]
    circuits = [(PatchCircuit.of([Step((HALF_X,))] * steps), places, np.zeros(places.shape, bool))]
    for turn in np.unique(sites.pair_turns)[:2]:
        pairs = sites.pairs[sites.pair_turns == turn]
        (circuit,) = random_sequences(rng, 1, len(pairs), 2, steps // 4, gated=True)
        assert circuit.outcome is not None
        circuits.append((circuit, pairs, circuit.outcome))
    for circuit, own, outcome in circuits:
        bits = np.zeros(sites.width, bool)
        bits[own] = outcome
        yield ChipCircuit(sites.played(circuit, own), "long", own.shape[1], bits=bits)


class _Clocks:
    """The qubits' excited populations, as shares of what each starts with."""

    def __init__(self, tally: Tally) -> None:
        self.tally, self.plan = tally, tally.plan
        self.low, contrast, self.variance = tally.levels()
        self.readable, self.contrast = contrast > LEAST_CONTRAST, np.maximum(contrast, LEAST_CONTRAST)

    def left(self, sort: str, side: int) -> tuple[np.ndarray, np.ndarray]:
        """After one side of a comparison: the populations [clock], and their variances."""
        own = (self.plan["sort"] == sort) & (self.plan["number"] == side)
        share, variance = self.tally.share(own)
        clocks = self.readable & self.plan["bits"][own].any(axis=0)
        return ((share - self.low) / self.contrast)[clocks], (variance / self.contrast**2)[clocks]

    def decayed(self, sort: str, side: int) -> float:
        left, _ = self.left(sort, side)
        return 1 - float(np.median(left)) if left.size else 0.0

    def most_decayed(self, sort: str) -> float:
        return max(_DISTURBED, *(self.decayed(sort, side) for side in (0, 1)))

    def is_far_off(self, sort: str, mismatch: Estimate) -> bool:
        """Whether one side clearly decays, and the other by less than half as much."""
        return abs(mismatch.value) > max(_SURE * mismatch.stderr + _DISTURBED, self.most_decayed(sort) / 2)

    def judged(self, sort: str, mismatch: Estimate) -> Estimate:
        """A mismatch that is far off counts as much as it would on qubits that decay well in that time."""
        scale = max(_ENOUGH_DECAY / self.most_decayed(sort), 1.0) if self.is_far_off(sort, mismatch) else 1.0
        return Estimate.symmetric(scale * mismatch.value, scale * mismatch.stderr)

    def mismatch(self, sort: str) -> Estimate:
        """The median over the qubits, so that one whose T1 jumps between the two sides does not count."""
        (delayed, first), (other, second) = (self.left(sort, side) for side in (0, 1))
        differences = delayed - other
        middle = float(np.median(differences))
        spread = max(math.sqrt(np.mean(first + second)), 1.48 * float(np.median(np.abs(differences - middle))))
        return Estimate.symmetric(middle, spread * (1.15 if len(delayed) > 2 else 1) / math.sqrt(len(delayed)))

    def ratio(self, sort: str) -> float:
        """How long the one delay lasts, in units of the other side."""
        delayed, other = (-math.log(float(np.clip(1 - self.decayed(sort, side), 0.01, 0.999))) for side in (0, 1))
        return delayed / other


def analyse_delays(tally: Tally) -> Analysis:
    """The largest difference in what is left of |1⟩, between one delay and another way to wait as long."""
    # The first look decides what is checked, so that a metric does not come and go.
    clocks, first = _Clocks(tally), _Clocks(tally.of_first_look())
    if not (clocks.readable.any() and first.readable.any()):
        return Analysis({"delay_mismatch": Estimate.missing(_NO_LINE)})
    sorts = [sort for sort in np.unique(tally.plan["sort"]).tolist() if clocks.left(sort, 0)[0].size]
    sorts = [sort for sort in sorts if f"µs of {sort}" in tally.plan.tables]
    found = {sort: clocks.judged(sort, clocks.mismatch(sort)) for sort in sorts if not sort.startswith("untimed")}
    trains, skipped = [sort for sort in sorts if sort.endswith("train")], "delays against the pulses' durations"
    reasons = [] if trains else [f"since it takes two qubits that can be read: {skipped}"]
    if trains and trains[0].startswith("untimed"):
        reasons = [f"since the device states no durations; give prx_ns in the profile's [timing]: {skipped}"]
    elif trains and clocks.decayed(trains[0], 1) < min(_NO_DECAY, clocks.decayed(trains[0], 0) / 5):
        # As in many simulators.
        reasons = [f"since a resting qubit does not decay while another gets pulses: {skipped}"]
        found = {sort: found[sort] for sort in found if sort not in trains}
    elif trains and clocks.most_decayed(trains[0]) < _ENOUGH_DECAY / 2:
        reasons = [f"since the qubits hardly decay in a long circuit: {skipped}, unless they are far off"]
    timed = [sort for sort in sorts if first.left(sort, 0)[0].size]
    if all(first.most_decayed(sort) < _CLEAR_DECAY for sort in timed) and not any(
        first.is_far_off(sort, first.mismatch(sort)) for sort in timed if not sort.startswith("untimed")
    ):
        why = "no qubit decays in 190 µs or in a long circuit" if "longest" in sorts else "the device cannot wait"
        return Analysis({}, not_checked=[f"since {why}: the delays"])
    hints = {sort: _in_words(clocks, sort) for sort in found}
    # Whatever a pulse takes, the longest delay outlasts the shortest ones, and a train of unknown length.
    for sort in (sort for sort in sorts if sort == "shortest" or sort.startswith("untimed")):
        if (excess := clocks.decayed(sort, 1) - clocks.decayed("longest", 0)) > 0:
            found[f"outlasted {sort}"] = clocks.judged(sort, Estimate.symmetric(excess, clocks.mismatch(sort).stderr))
            hints[f"outlasted {sort}"] = "Delays are not played: a qubit decays in a short circuit, and not in 190 µs."
    worst = max(found, key=lambda sort: abs(found[sort].value) + found[sort].stderr)
    return Analysis({"delay_mismatch": found[worst]}, {"delay_mismatch": hints[worst]}, not_checked=reasons)


def _in_words(clocks: _Clocks, sort: str) -> str:
    length, ratio = float(clocks.plan.tables[f"µs of {sort}"][0]), clocks.ratio(sort)
    if sort in _SUMS:
        count, delay = _SUMS[sort]
        times = f"{1 / ratio:.2g} times as long" if 0.02 < ratio < 50 else "not nearly as long"
        return f"Delays do not add up: {count} of {delay:g} µs last {times} as one of their sum, {length:.3g} µs."
    if ratio < 0.15:
        return f"Delays are not played: a qubit decays during {length:.3g} µs of pulses, and not in a delay as long."
    return f"A delay of {length:.3g} µs lasts {ratio:.2g} times as long as pulses that are said to take that time."


def analyse_growth(tally: Tally) -> Analysis:
    """The share of the signal that a long circuit loses: of pulses or of CZs, whichever loses less."""
    clocks, first, plan = _Clocks(tally), _Clocks(tally.of_first_look()), tally.plan
    if not (clocks.readable.any() and first.readable.any()):
        return Analysis({"error_growth": Estimate.missing(_NO_LINE)})
    if plan.tables["emulated"][0] and not _must_err(first):
        reason = "since this emulator's qubits hardly decay in a long circuit: whether errors grow with depth"
        return Analysis({}, not_checked=[reason])
    circuits, found = plan.circuits, {}
    played = np.logical_or.reduceat(np.isfinite(circuits.pulses[..., 0]), circuits.offsets[:-1]) & clocks.readable
    excited = (tally.ones - clocks.low) / clocks.contrast
    wrong = np.where(plan["bits"], 1 - excited, excited)
    for width, gates in ((1, "pulses"), (2, "CZs")):
        own = played & ((plan["sort"] == "long") & (plan["number"] == width))[:, None]
        if (weights := own * tally.shots[:, None]).any():
            weights = weights / weights.sum()
            noise = (tally.ones * (1 - tally.ones) + 1 / tally.shots[:, None]) / tally.shots[:, None]
            variance = (weights**2 * noise / clocks.contrast**2).sum() + weights.sum(axis=0) ** 2 @ clocks.variance / 2
            found[gates] = Estimate.symmetric(2 * float((weights * wrong).sum()), 2 * math.sqrt(variance))
    if not found:
        return Analysis({"error_growth": Estimate.missing(_NO_LINE)})
    gates = min(found, key=lambda name: found[name].value)
    hint = f"Errors do not grow with depth: hundreds of {gates} in a row come out as well as a single one."
    costs = {}
    if "CZs" in found:  # the least that each of them, with its pulses, has added to the error
        czs = circuits.steps[(plan["sort"] == "long") & (plan["number"] == 2)].max() / 2
        costs["error_growth"] = -0.75 * math.log(1 - min(max(found["CZs"].low, 0.0), 0.9)) / czs
    return Analysis({"error_growth": found[gates]}, {"error_growth": hint}, costs=costs)


def _must_err(clocks: _Clocks) -> bool:
    """Whether decay alone takes a clear share of a long circuit's signal. An emulator need not have other errors."""
    if "long train" in clocks.plan["sort"]:
        return clocks.decayed("long train", 0) > _CLEAR_DECAY
    return "longest" in clocks.plan["sort"] and clocks.decayed("longest", 0) > 0.7
