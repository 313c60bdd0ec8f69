"""Is a CZ, or the pulse after it, the same whatever comes before it and beside it?

Each probe is an echo on one qubit of the pair: one half plays the gates in the context under test, the other half
without it, and whatever the halves share cancels. The partner, and any neighbour, are in a superposition, and the shots
are sorted by what those read.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.durations import Durations
from pytest_qbench.protocols.control.costs import Term, added_by, cost_of
from pytest_qbench.protocols.control.layout import PROBE_SHOTS, ChipCircuit, Sites, on_grid, plan_of, shots_of
from pytest_qbench.protocols.control.rungs import Rungs, is_blurred
from pytest_qbench.protocols.estimators.patch_circuits import (
    FLIP_X,
    FLIP_Y,
    HALF_X,
    REST,
    PatchCircuit,
    Pulse,
    Step,
    closing,
    opposite,
)
from pytest_qbench.protocols.interface.benchmark import Analysis
from pytest_qbench.protocols.interface.case import Case, Context, Options
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.estimate import Estimate, largest, size_of

_GAP_US = 0.16
_CLEAR = 3.0  # standard errors
# Misreading a partner or a neighbour mixes its two states, and so hides up to about this share of their difference.
_MISREAD = 0.15
# A probe's four circuits, as whether each is of the long rung, and how it ends: see `closing`.
_ENDS = ((True, 0), (True, 1), (True, 3), (False, 0))
# The gates of the long and of the short rung.
_MEMORY_CZS, _OVERLAP_CZS, _SPECTATOR_CZS = (6, 4), (8, 3), (4, 1)


def design(scope: Case, options: Options, context: Context, rng: np.random.Generator) -> Plan:
    """In random order. A circuit's "number" is 4 times the position of its qubit in the pair, plus its end."""
    sites, durations, entries = Sites(scope, context), context.durations, []
    near = np.zeros((len(sites.pairs), sites.width), bool)
    for own, pair in zip(near, sites.chip.couplers, strict=True):
        others = {other for qubit in pair for other in context.topology.neighbours[qubit]} & set(sites.qubits)
        own[sites.positions(tuple(others - set(pair)))] = not context.parallel.shared_bus and context.delays
    for turn, target, end in product(np.unique(sites.pair_turns).tolist(), (0, 1), range(len(_ENDS))):
        chosen, (is_long, quarter), index = sites.pair_turns == turn, _ENDS[end], target * len(_ENDS) + end
        pairs = sites.pairs[chosen][:, :: -1 if target else 1]
        entries.append(
            ChipCircuit(sites.played(_overlap(_OVERLAP_CZS[not is_long], quarter), pairs), "overlap", index, turn)
        )
        if context.delays:
            entries.append(
                ChipCircuit(sites.played(_memory(_MEMORY_CZS[not is_long], quarter), pairs), "memory", index, turn)
            )
        if (neighbours := sites.every[near[chosen].any(axis=0)]).size:
            circuit = _spectator(sites, pairs, neighbours, durations, is_long, quarter)
            entries.append(ChipCircuit(circuit, "spectator", index, turn))
    twice = PatchCircuit.of([*_czs(2, (HALF_X, HALF_X)), Step((opposite(HALF_X),) * 2)])
    for turn in np.unique(sites.pair_turns).tolist() if context.delays else []:
        entries.append(ChipCircuit(sites.played(twice, sites.pairs[sites.pair_turns == turn]), "twice", turn=turn))
    entries = entries or [ChipCircuit(sites.preparing(np.zeros(sites.width, bool)), "none")]  # no coupler is calibrated
    tables = {"couplers": sites.pairs, "turns": sites.pair_turns, "neighbours": near}
    tables["sparse"] = np.array([not context.parallel.shared_bus])
    return plan_of(
        [entries[at] for at in rng.permutation(len(entries))], shots_of(options, context, PROBE_SHOTS), tables
    )


def _czs(count: int, first: tuple[Pulse, Pulse] = (REST, REST), gap: float = 0.0) -> list[Step]:
    """The pulses `first`, and so many CZs with `gap` µs between them."""
    return [Step((REST, REST) if at else first, True, gap * (at < count - 1)) for at in range(count)]


def _memory(czs: int, quarter: int) -> PatchCircuit:
    """Spaced CZs against CZs that come back to back, in halves of equal length."""
    wait = round(_GAP_US * (czs - 1), 3)
    spaced = [*_czs(czs, (HALF_X, HALF_X), _GAP_US), Step((REST, REST))]
    dense = [Step((FLIP_Y, REST), delay=wait), *_czs(czs)]
    return PatchCircuit.of([*spaced, *dense, Step((closing(HALF_X, quarter), REST))])


def _overlap(czs: int, quarter: int) -> PatchCircuit:
    """π pulses that each follow a CZ, against as many that do not. A pulse about Y reverses the first ones' error."""
    plain = [Step((FLIP_X, REST))] * czs
    after = [Step((FLIP_Y, REST), True), *[Step((FLIP_X, REST), True)] * (czs - 1), Step((FLIP_X, REST))]
    last = {0: FLIP_X, 1: HALF_X, 3: opposite(HALF_X)}[quarter]
    return PatchCircuit.of([*plain, *after, Step((last, REST))])


def _spectator(
    sites: Sites, pairs: np.ndarray, neighbours: np.ndarray, durations: Durations, is_long: bool, quarter: int
) -> CircuitBatch:
    """CZs, a wait, CZs and a wait, with flips between them that cancel static ZZ and keep what only the CZs do."""
    czs = _SPECTATOR_CZS[not is_long]
    train = _czs(czs, (HALF_X, HALF_X))
    pulses, gates = durations.of_steps(sites.played(PatchCircuit.of(train), pairs))
    waiting = Step((FLIP_Y, REST), delay=on_grid(pulses[1:].sum() + gates.sum()))
    steps = [*train, waiting, *_czs(czs), waiting, Step((closing(HALF_X, quarter), REST))]
    beside = [Step(({0: HALF_X, czs + 1: FLIP_Y}.get(at, REST),)) for at in range(len(steps))]
    own, others = sites.played(PatchCircuit.of(steps), pairs), sites.played(PatchCircuit.of(beside), neighbours)
    return replace(own, pulses=np.where(np.isnan(own.pulses[..., :1]), others.pulses, own.pulses))


@dataclass(frozen=True, eq=False)
class _Shots:
    """One probe's on one qubit, as rows: which of the four circuits [row], the bits [row, qubit] and weights [row]."""

    end: np.ndarray
    bits: np.ndarray
    weights: np.ndarray
    target: int

    @property
    def partner(self) -> np.ndarray:
        """The bits [row] of the pair's other qubit."""
        return self.bits[:, 1 - self.target]

    def signal(self, chosen: np.ndarray | bool = True) -> tuple[np.ndarray, np.ndarray]:
        """The target's ⟨Z⟩ [end] in the rows that chosen[row] marks, and the shots [end] behind it."""
        weights = self.weights * chosen
        shots = np.maximum(np.bincount(self.end, weights, len(_ENDS)), 1)
        return np.bincount(self.end, weights * (1 - 2.0 * self.bits[:, self.target]), len(_ENDS)) / shots, shots


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """One coupler's three effects. The first two add to its CZ's infidelity, and the overlap to its pulses'."""
    qubits, pair = plan.circuits.qubits, [plan.circuits.column[qubit] for qubit in case.qubits]
    number = plan.tables["couplers"].tolist().index(pair)
    neighbours = np.flatnonzero(plan.tables["neighbours"][number])
    counts = counts.on([qubits[at] for at in (*pair, *neighbours)])

    def probe(sort: str) -> Iterator[_Shots]:
        for target in (0, 1):
            own = (plan["sort"] == sort) & (plan["turn"] == plan.tables["turns"][number])
            own = np.flatnonzero(own & (plan["number"] // len(_ENDS) == target))
            taken = counts.take(own)
            yield _Shots(plan["number"][own][taken.circuit] % len(_ENDS), taken.bits, taken.weights, target)

    found, terms, angles = Analysis({}), list[Term](), list[Estimate]()
    if "memory" in plan["sort"]:
        phases = list(map(_remembered, probe("memory")))
        terms += _add_phases(found, "cz_memory", phases, case)
        angles += [phase for own in phases for phase in own]
    else:
        found.not_checked.append("since the device cannot wait: whether a CZ depends on earlier CZs or neighbours")
    if "memory" in plan["sort"] and not plan.tables["sparse"][0]:
        found.not_checked.append("since the qubits share a bus: whether a CZ depends on its neighbours")
    if neighbours.size:
        each = [list(own) for own in zip(*map(_beside_each, probe("spectator")), strict=True)]
        worst = max(range(len(each)), key=lambda at: cost_of(_terms(each[at])))
        terms += _add_phases(found, "spectator_phase", each[worst], case)
        angles += [phase for one in each for own in one for phase in own]
        found.bystanders["spectator_phase"] = qubits[neighbours[worst]]
    if terms:
        # A phase of most of a half turn can look like none to both rungs. Two plain CZs then fail to cancel.
        twice = counts.take(np.flatnonzero((plan["sort"] == "twice") & (plan["turn"] == plan.tables["turns"][number])))
        is_lost = any(map(is_blurred, angles)) or twice.mean(twice.bits[:, 0] | twice.bits[:, 1]).mean() > 0.5
        _add_sum(found, "added_infidelity", added_by(terms, _MISREAD), is_lost)
    _add_overlap(found, [Rungs.of(*shots.signal()).angle(*_OVERLAP_CZS) for shots in probe("overlap")], case)
    return found


def _by_partner(shots: _Shots) -> list[Rungs]:
    """For the partner's 0, and for its 1."""
    whole = Rungs.of(*shots.signal())
    return [Rungs.of(*shots.signal(shots.partner == bit)).helped_by(whole) for bit in (0, 1)]


def _unwrapped(rungs: list[Rungs], gates: int, few: int) -> list[Estimate]:
    """For both states of the partner. Near half a turn they must not be taken opposite ways round."""
    first = rungs[0].angle(gates, few)
    return [first, rungs[1].angle(gates, few, first.value if abs(first.value) * gates > np.pi / 2 else 0.0)]


def _remembered(shots: _Shots) -> list[Estimate]:
    """By the partner's state: the phase of a CZ that follows another at once, less that of one which does not."""
    return _unwrapped(_by_partner(shots), *(czs - 1 for czs in _MEMORY_CZS))


def _beside_each(shots: _Shots) -> list[list[Estimate]]:
    """By neighbour and partner's state: what a neighbour's |1⟩ adds to a CZ. Its 0 turns the echo the other way."""
    states, each = _by_partner(shots), list[list[Rungs]]()
    for bits in shots.bits.T[2:]:
        each.append([])
        for state, both in enumerate(states):
            (zero, first), (one, second) = (shots.signal((shots.partner == state) & (bits == bit)) for bit in (0, 1))
            odd = Rungs.of((one - zero) / 2, 4 / (1 / first + 1 / second))
            each[-1].append(replace(both, sin=odd.sin, sin_variance=odd.sin_variance))
    # All neighbours shrink the cosine together, so only the strongest can be unwrapped.
    main = max(each, key=lambda own: sum(one.sigmas**2 for one in own))
    contrasts = [math.hypot(one.cos, one.sin * (one.sin**2 > _CLEAR**2 * one.sin_variance)) for one in main]
    return [
        _unwrapped(own, *_SPECTATOR_CZS)
        if own is main
        else [replace(one, cos=cos).angle(_SPECTATOR_CZS[0], 0) for one, cos in zip(own, contrasts, strict=True)]
        for own in each
    ]


def _terms(phases: list[list[Estimate]]) -> list[Term]:
    """From phases[qubit][partner's state]: a Z on each qubit, and a ZZ, which both qubits show."""
    errors = [math.hypot(zero.stderr, one.stderr) for zero, one in phases]
    singles = [((zero.value + one.value) / 2, error / 2) for (zero, one), error in zip(phases, errors, strict=True)]
    joint = sum(one.value - zero.value for zero, one in phases) / 4, math.hypot(*errors) / 4
    return [(value / math.sqrt(5), error / math.sqrt(5)) for value, error in (*singles, joint)]


def _add_phases(found: Analysis, name: str, phases: list[list[Estimate]], case: Case) -> list[Term]:
    size = largest([size_of(phase) for own in phases for phase in own])
    found.estimates[name] = replace(size, high=size.high + _MISREAD * size.value)
    found.costs[name] = cost_of(terms := _terms(phases))
    kinds = f"a Z on {case.qubits[0]}", f"a Z on {case.qubits[1]}", "a conditional phase"
    if size.low > 0:
        strongest = max(range(3), key=lambda at: abs(terms[at][0]) * (1.5 if at == 2 else 1))
        found.hints[name] = f"It is mostly {kinds[strongest]}."
    return terms


def _add_overlap(found: Analysis, turned: list[Estimate], case: Case) -> None:
    """From the radians turned[qubit] that a π pulse gains."""
    worst = max((0, 1), key=lambda at: size_of(turned[at]).high)
    gained, weight = turned[worst], math.sqrt(5 / 48)  # for π/2 and π pulses in equal numbers
    terms = [(weight * gained.value, weight * gained.stderr)]
    _add_sum(found, "overlap_infidelity", added_by(terms), any(map(is_blurred, turned)))
    lost = -gained.value / np.pi, gained.stderr / np.pi, -gained.high / np.pi, -gained.low / np.pi
    found.estimates["pulse_overlap"], found.costs["pulse_overlap"] = Estimate(*lost), cost_of(terms)
    if not gained.covers(0):
        found.hints["pulse_overlap"] = f"It is largest on {case.qubits[worst]}."


def _add_sum(found: Analysis, name: str, added: Estimate, is_lost: bool) -> None:
    """An echo that has lost its contrast rules nothing out."""
    found.estimates[name] = added
    if is_lost:
        found.estimates[name] = replace(added, high=1.0)
        found.hints[name] = "An echo over a few CZs has lost its contrast."
