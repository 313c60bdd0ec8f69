"""Where the fit starts: the angles that the probes show, and each qubit's readout."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch, offsets_of, row_ranges
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.parts import Place
from pytest_qbench.model.data import Dataset
from pytest_qbench.model.far_off import MOST_DELAY_US, MOST_STEPS, Match, ShortCircuits
from pytest_qbench.model.fit import fit, likeliest
from pytest_qbench.model.parameters import Name, Parameters
from pytest_qbench.model.qubit_steps import RADIANS_PER_HZ_US
from pytest_qbench.protocols.estimators.references import is_readable
from pytest_qbench.protocols.gate_errors.dataset import dataset_of, typical_chip
from pytest_qbench.protocols.gate_errors.probes import COUPLER_PROBES, ECHOED, QUBIT_PROBES, unwrapped
from pytest_qbench.protocols.interface.plan import Plan

_MAY_BE_AN_ALIAS_HZ = 3e5
_LEAST_CONTRAST, _STILL_THERE, _HALF_GONE = 0.4, 0.15, 0.6
# Beyond this amplitude, and this phase in a pulse, a qubit's pulses no longer do what its couplers' probes assume.
_FAR_AMPLITUDE, _FAR_PHASE = 0.1, 0.2
_HELD_AT_FIRST = ("pulse_zz", "nonlinearity")
# From such a start the fit goes on with circuits of so many steps, and delays of so many µs.
_STAGES = ((8, 0.7), (16, 0.7), (40, 2.6))


def starting_point(plan: Plan, counts: Counts, trusted: np.ndarray | bool = True) -> tuple[Parameters, tuple[str, ...]]:
    """A typical chip with the angles that the probes show, and the qubits that do not read back what is prepared.

    Only the circuits that trusted[circuit] marks are used.
    """
    start = typical_chip(plan)
    ones, shots = dict(zip(counts.qubits, counts.ones().T, strict=True)), counts.shots * trusted
    short = _Short(plan, start.durations, shots)
    found: dict[Name, float] = {}
    unreadable: list[str] = []
    far: list[str] = []
    for place, turn in zip(start.layout.places, plan.tables["turns"], strict=True):
        own = plan["turn"] == turn
        if len(place) == 2:
            if set(far).isdisjoint(place):
                found |= _coupler_angles(
                    _Readings(plan, own, [ones[one] for one in place], shots), place, found, start.durations
                )
            continue
        qubit = place[0]
        match, is_far = _qubit(plan, own, qubit, ones[qubit], shots, short)
        if match is None:
            unreadable.append(qubit)
            found |= {(kind, place): 0.0 for kind in ("detuning", "pulse_phase")}
            continue
        if is_far:
            far.append(qubit)
        found |= {(kind, place): getattr(match, kind) for kind in ("amplitude", "detuning", "pulse_phase")}
        found["readout_0", place] = max(match.readout_0, 0.0)
        found["readout_1", place] = max(1 - match.readout_0 - match.contrast, 0.0)
        ones[qubit] = (ones[qubit] - match.readout_0) / match.contrast
        found |= _rates(plan, own & (shots > 0), ones[qubit], start, place, is_far=is_far)
    start = _without_aliases(start.changed(found), plan, counts, trusted)
    if far:
        start = _in_stages(start, dataset_of(plan, counts).take(shots > 0), far, unreadable)
    return start, tuple(unreadable)


def _rates(
    plan: Plan, own: np.ndarray, ones: np.ndarray, typical: Parameters, place: Place, *, is_far: bool
) -> dict[Name, float]:
    """Other ones than the typical, if a qubit's ones[circuit] are so far from those that the fit would find no way.

    They may outlive delays in which the typical curve dies out, or die in those that it outlives. The second says
    nothing of a qubit that `is_far` off, whose pulses miss anyway.
    """
    found: dict[Name, float] = {}
    for kind, sort, left in (("relaxation", "decay", ones), ("dephasing", "echo", 1 - 2 * ones)):
        if not (chosen := own & (plan["sort"] == sort)).any():
            continue
        shortest, longest = plan["length"][chosen].min(), plan["length"][chosen].max()
        early, late = (left[chosen & (plan["length"] == delay)].mean() for delay in (shortest, longest))
        if typical[kind, place] * longest > 1 and late > _STILL_THERE:
            found[kind, place] = 1 / longest
        elif early < _HALF_GONE and late < _STILL_THERE and not is_far:
            rate = -math.log(max(early, _STILL_THERE / 3)) / shortest - found.get(("relaxation", place), 0.0) / 2
            found[kind, place] = max(rate, typical[kind, place])
    return found


class _Short:
    """The plan's shortest circuits that have shots[circuit]."""

    def __init__(self, plan: Plan, durations: Durations, shots: np.ndarray) -> None:
        self.durations = durations
        self._chosen = np.flatnonzero(_within(plan.circuits, MOST_STEPS, MOST_DELAY_US) & (shots > 0))
        self._circuits = plan.circuits.take(self._chosen)
        self._pulses, gates = durations.of_steps(self._circuits)
        self._waits = gates + self._circuits.delays

    def of(self, qubit: str, own: np.ndarray, ones: np.ndarray) -> ShortCircuits:
        """Those of a qubit's turn, which own[circuit] marks, with its shares of ones[circuit]."""
        kept, circuits = np.flatnonzero(own[self._chosen]), self._circuits
        rows, column = row_ranges(circuits.offsets[kept], circuits.steps[kept]), circuits.column[qubit]
        at = rows, slice(column, column + 1)
        alone = CircuitBatch((qubit,), circuits.pulses[at], circuits.partners[at], offsets_of(circuits.steps[kept]))
        return ShortCircuits(alone, self._pulses[rows], self._waits[rows], ones[self._chosen[kept]])


def _within(circuits: CircuitBatch, steps: int, delay: float) -> np.ndarray:
    """Which [circuit] have at most so many steps, and so many µs of delays."""
    return (circuits.steps <= steps) & (np.add.reduceat(circuits.delays, circuits.offsets[:-1]) <= delay)


def _qubit(
    plan: Plan, own: np.ndarray, qubit: str, ones: np.ndarray, shots: np.ndarray, short: _Short
) -> tuple[Match | None, bool]:
    """Its start, or None if it cannot be read; and whether its pulses are far off."""
    references = np.flatnonzero(own & (shots > 0) & (plan["sort"] == "reference"))
    # A reference prepares 1 if its second pulse repeats the first.
    prepared = plan.circuits.pulses[plan.circuits.offsets[references] + 1, plan.circuits.column[qubit], 1] > -1
    if prepared.all() or not prepared.any():
        return None, False
    circuits, follows = short.of(qubit, own, ones), is_readable(prepared, ones[references])
    low, high = (ones[references][bit].mean() for bit in (~prepared, prepared)) if follows else (0.0, 1.0)
    angles = _qubit_angles(_Readings(plan, own, [(ones - low) / (high - low)], shots), (qubit,), short.durations)
    match, fewest = circuits.match(*angles.values()), shots[references].min()
    was_searched = not match.is_good(fewest) and (searched := circuits.search()).miss < match.miss / 1.5
    match = searched if was_searched else match
    if not (match.contrast > _LEAST_CONTRAST and match.is_good(fewest)):
        return (replace(match, readout_0=low, contrast=high - low) if follows else None), follows and was_searched
    phase = RADIANS_PER_HZ_US * match.detuning * short.durations.of_pulse(qubit)
    return match, was_searched or abs(match.amplitude) > _FAR_AMPLITUDE or abs(phase) > _FAR_PHASE


def _in_stages(start: Parameters, dataset: Dataset, far: Collection[str], unreadable: Collection[str]) -> Parameters:
    """The `far` qubits and their couplers, fitted from short circuits to longer ones. Those couplers start perfect."""
    layout = start.layout
    near = {*far, *(other for qubit in far for other in layout.topology.neighbours[qubit])}
    without = [
        place
        for place in layout.places
        if set(place) & set(unreadable) or set(place).isdisjoint(near if len(place) == 1 else far)
    ]
    changes = np.array([not set(place).isdisjoint(far) for _, place in layout.names]) & layout.each("coherent")
    for steps, delay in _STAGES:
        if found := fit([dataset.take(_within(dataset.circuits, steps, delay))], start, without, _HELD_AT_FIRST):
            start = replace(start, values=np.where(changes, found.chip.parameters.values, start.values))
    return start


def _without_aliases(start: Parameters, plan: Plan, counts: Counts, trusted: np.ndarray | bool) -> Parameters:
    """A ZZ of megahertz turns the shortest probe by more than half a turn. The pair's other circuits tell how far."""
    for pair in start.layout.topology.couplers:
        if abs(hertz := start["static_zz", pair]) > _MAY_BE_AN_ALIAS_HZ:
            period = 2e6 / plan["length"][plan["sort"] == "static zz"].min()
            trials: list[dict[Name, float]] = [{("static_zz", pair): hertz + turns * period} for turns in (0, -1, 1)]
            datasets = [dataset_of(plan, counts).take(np.broadcast_to(trusted, len(plan.circuits)))]
            start = likeliest(start, trials, datasets, pair)
    return start


@dataclass(frozen=True, eq=False)
class _Readings:
    """One place's shares of ones[qubit][circuit], in the circuits that own[circuit] marks as those of its turn."""

    plan: Plan
    own: np.ndarray
    ones: list[np.ndarray]
    shots: np.ndarray

    def rungs(self, sort: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A probe's lengths [rung], its phasors [rung] of size up to 1, and their standard errors [rung]."""
        chosen = self.own & (self.plan["sort"] == sort)
        lengths, rung = np.unique(self.plan["length"][chosen], return_inverse=True)
        signal = 1 - 2 * self.ones[(QUBIT_PROBES | COUPLER_PROBES)[sort].target][chosen]
        quarter, shots = self.plan["quarter"][chosen], self.shots[chosen]
        sums, totals = np.zeros((len(lengths), 2), complex), np.full((len(lengths), 2), 1e-9)  # a rung may have none
        np.add.at(sums, (rung, quarter % 2), shots * signal * 1j**quarter)
        np.add.at(totals, (rung, quarter % 2), shots)
        return lengths, (sums / totals).sum(axis=1), totals.mean(axis=1) ** -0.5


def _qubit_angles(readings: _Readings, place: Place, durations: Durations) -> dict[Name, float]:
    # Two π/2 pulses lengthen a Ramsey sequence by this much.
    in_pulses = 4 / np.pi * durations.of_pulse(place[0])
    delays, *ramsey = readings.rungs("detuning")
    detuning = unwrapped(-RADIANS_PER_HZ_US * (delays + in_pulses), *ramsey)
    pairs, *undone = readings.rungs("pulse phase")
    tilt = unwrapped(math.sqrt(2) * pairs, *undone)
    pulses, *repeated = readings.rungs("amplitude")
    turned = np.pi / 2 + unwrapped(-(pulses + 1), *repeated)
    # A phase between the pulses makes them turn further, about a tilted axis.
    angle = 2 * math.acos(np.clip(math.cos(turned / 2) / math.cos(tilt / 2), -1, 1))
    return {
        ("amplitude", place): angle / (np.pi / 2) - 1,
        ("detuning", place): detuning,
        ("pulse_phase", place): tilt + RADIANS_PER_HZ_US * detuning * in_pulses,
    }


def _coupler_angles(
    readings: _Readings, place: Place, known: dict[Name, float], durations: Durations
) -> dict[Name, float]:
    delays, *shifted = readings.rungs("static zz")
    found = {("static_zz", place): unwrapped(-RADIANS_PER_HZ_US * delays / 2, *shifted)}
    for which, qubit in zip(("first", "second"), place, strict=True):
        czs, phasors, noise = readings.rungs(f"{which} beside 0")
        phase = unwrapped(czs, phasors * np.exp(-1j * known["pulse_phase", (qubit,)]), noise)
        found[f"cz_z_{which}", place] = phase + RADIANS_PER_HZ_US * known["detuning", (qubit,)] * durations.of_gate(
            place
        )
    (_, beside_0, _), (czs, beside_1, noise) = (readings.rungs(f"first beside {bit}") for bit in (0, 1))
    beside_0, (echoed, *of_echo) = beside_0[: len(czs)], readings.rungs(ECHOED)
    difference = beside_1 * beside_0.conj() * np.exp(-1j * np.pi * czs), noise * np.hypot(abs(beside_0), abs(beside_1))
    rungs = map(np.concatenate, zip((czs, *difference), (echoed / 2, *of_echo), strict=True))
    found["conditional_phase", place] = unwrapped(*rungs)
    return found
