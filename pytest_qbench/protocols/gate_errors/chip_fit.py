"""From the plan's counts to the fitted model of the whole chip."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.model.data import Dataset
from pytest_qbench.model.fit import fit, likeliest
from pytest_qbench.model.fitted import FittedModel
from pytest_qbench.model.parameters import COUPLER_KINDS, KINDS, Name, Parameters
from pytest_qbench.model.qubit_steps import RADIANS_PER_HZ_US
from pytest_qbench.protocols.estimators.references import is_readable
from pytest_qbench.protocols.gate_errors.design import durations_of
from pytest_qbench.protocols.gate_errors.probes import COUPLER_PROBES, QUBIT_PROBES, unwrapped
from pytest_qbench.protocols.interface.plan import Plan

# What each sort of circuit may speak for; the others speak for all. A periodic sequence hides some errors and builds
# others up, so only its phase is trusted. Pairs leave their qubits' pulses alone, so a broken coupler spoils no qubit.
_INFORMS = {
    **{sort: [kind.name for kind in KINDS if kind.coherent] for sort in ("amplitude", "pulse phase")},
    **{sort: [kind.name for kind in COUPLER_KINDS if kind.coherent] for sort in COUPLER_PROBES},
    "czs": [*(kind.name for kind in COUPLER_KINDS), "readout_0", "readout_1", "thermal"],
}
_GARBAGE_FROM = 8.0  # χ² per degree of freedom
_MAY_BE_AN_ALIAS_HZ = 3e5


@dataclass(frozen=True)
class ChipFit:
    """The `model` is fitted without the `unreadable` qubits and their couplers. It is None if that leaves nothing.

    `problem` says why none of its figures can be judged, if none can. `families` are the model's, by sort and length.
    """

    model: FittedModel | None
    unreadable: tuple[str, ...]
    problem: str | None
    families: dict[tuple[str, float], int]


_FITS: WeakKeyDictionary[Counts, ChipFit] = WeakKeyDictionary()


def chip_fit(plan: Plan, counts: Counts) -> ChipFit:
    """The fit to a plan's counts. All of the plan's cases ask for it, and it is made once."""
    if counts not in _FITS:
        start, unreadable = starting_point(plan, counts)
        without = [place for place in start.layout.places if set(place) & set(unreadable)]
        # No probe measures a ZZ that comes with the pulses. Left open, it would only blur the CZ's infidelity.
        dataset = dataset_of(plan, counts)
        families = dict(
            zip(zip(plan["sort"].tolist(), plan["length"].tolist(), strict=True), dataset.family.tolist(), strict=True)
        )
        model = fit([dataset], start, without, fixed=["pulse_zz"])
        _FITS[counts] = ChipFit(model, unreadable, _problem(model) if model else None, families)
    return _FITS[counts]


def _problem(model: FittedModel) -> str | None:
    """Garbage in some of the circuits lowers the signal at all depths alike, and so would pass for readout error."""
    misfits = filter(None, map(model.misfit, model.parameters.layout.places))
    if min(misfit.ratio for misfit in misfits) > _GARBAGE_FROM:
        return "the circuits of every qubit and coupler scatter far more than shot noise, as when a job goes wrong"
    return None


def dataset_of(plan: Plan, counts: Counts) -> Dataset:
    """The plan and its counts as the model takes them."""
    sorts, sort = np.unique(plan["sort"], return_inverse=True)
    length = np.unique(plan["length"], return_inverse=True)[1]
    informs = np.array([[name not in _INFORMS or kind.name in _INFORMS[name] for kind in KINDS] for name in sorts])
    return Dataset(plan.circuits, counts, sort * (length.max() + 1) + length, informs[sort])


def starting_point(plan: Plan, counts: Counts, trusted: np.ndarray | bool = True) -> tuple[Parameters, tuple[str, ...]]:
    """A typical chip with the angles that the probes show, and the qubits that do not read back what is prepared.

    Only the circuits that trusted[circuit] marks are used.
    """
    qubits = plan.circuits.qubits
    chip = Topology(qubits, tuple((qubits[a], qubits[b]) for a, b in plan.tables["couplers"]))
    start = Parameters.typical(chip, durations_of(plan))
    ones = dict(zip(counts.qubits, counts.ones().T, strict=True))
    found: dict[Name, float] = {}
    unreadable, shots = [], counts.shots * trusted
    for place, turn in zip(start.layout.places, plan.tables["turns"], strict=True):
        readings = _Readings(plan, plan["turn"] == turn, [ones[qubit] for qubit in place], shots)
        if len(place) == 2:
            found |= _coupler_angles(readings, place, found, start.durations)
            continue
        found |= _qubit_angles(readings, place, start.durations)
        references = np.flatnonzero(readings.own & trusted & (plan["sort"] == "reference"))
        # A reference prepares 1 if its second pulse repeats the first.
        prepared = plan.circuits.pulses[plan.circuits.offsets[references] + 1, qubits.index(place[0]), 1] > -1
        if not is_readable(prepared, ones[place[0]][references]):
            unreadable.append(place[0])
    return _without_aliases(start.changed(found), plan, counts, trusted), tuple(unreadable)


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
        phasors = np.zeros(len(lengths), complex)
        np.add.at(phasors, rung, self.shots[chosen] * signal * 1j ** self.plan["quarter"][chosen])
        per_quadrature = np.maximum(np.bincount(rung, self.shots[chosen]) / 2, 1e-9)  # a rung may have none
        return lengths, phasors / per_quadrature, per_quadrature**-0.5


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
    delays, *echoed = readings.rungs("static zz")
    found = {("static_zz", place): unwrapped(-RADIANS_PER_HZ_US * delays / 2, *echoed)}
    for which, qubit in zip(("first", "second"), place, strict=True):
        czs, phasors, noise = readings.rungs(f"{which} beside 0")
        phase = unwrapped(czs, phasors * np.exp(-1j * known["pulse_phase", (qubit,)]), noise)
        found[f"cz_z_{which}", place] = phase + RADIANS_PER_HZ_US * known["detuning", (qubit,)] * durations.of_gate(
            place
        )
    (czs, beside_0, noise), (_, beside_1, _) = (readings.rungs(f"first beside {bit}") for bit in (0, 1))
    difference = beside_1 * beside_0.conj() * np.exp(-1j * np.pi * czs)
    found["conditional_phase", place] = unwrapped(czs, difference, noise * np.hypot(abs(beside_0), abs(beside_1)))
    return found
