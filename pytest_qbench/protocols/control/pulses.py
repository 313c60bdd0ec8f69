"""Is each qubit's pulse the one that was asked for, at any phase and angle? And does the qubit start in |0⟩?"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.protocols.control.costs import Term, added_by, cost_of
from pytest_qbench.protocols.control.handedness import handedness_entries, mirrored_qubits
from pytest_qbench.protocols.control.layout import PROBE_SHOTS, ChipCircuit, Sites, Tally, plan_of, shots_of
from pytest_qbench.protocols.control.pulse_fit import Drives, fit_drives
from pytest_qbench.protocols.control.pulse_probes import ANGLES, LARGE, NAMES, PHASES, SMALL, TRAINS
from pytest_qbench.protocols.estimators.patch_circuits import FLIP_X, REST, PatchCircuit, Step, reference
from pytest_qbench.protocols.estimators.random_sequences import random_sequences
from pytest_qbench.protocols.estimators.references import LEAST_CONTRAST, reference_bits, unreadable
from pytest_qbench.protocols.interface.benchmark import Analysis
from pytest_qbench.protocols.interface.case import Case, Context, Options
from pytest_qbench.protocols.interface.figures import BAR_SIGMAS, Curve, Plot
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.estimate import NO_SIGNAL, Estimate, largest, size_of

METRICS = ("added_infidelity", "axis_error", "iq_gain", "compression", "nonlinearity", "drag")
_HEALTH_SHOTS = 100
_EARLY_PULSES = 41
_RESET_WAIT_US = 189.44
_USUAL_TRAIN = 20  # pulses
# A fault that adds this much infidelity may have turned the short rungs round too.
_GROSS = 0.1
_CLEAR = 3.0  # standard errors


def design(scope: Case, options: Options, context: Context, rng: np.random.Generator) -> Plan:
    """The trains with neighbours at rest, and a few circuits for all qubits at once. The order is random."""
    sites = Sites(scope, context)
    entries = [
        ChipCircuit(sites.played(reference(bits), sites.every), "reference", bits=bits)
        for bits in reference_bits(sites.width)
    ]
    driven = sites.positions(scope.payload[0]) if scope.payload else slice(None)
    for turn in np.unique(sites.qubit_turns[driven]).tolist():
        places = sites.every[sites.qubit_turns == turn]
        entries += [
            ChipCircuit(sites.played(one.circuit(), places), "train", at, turn) for at, one in enumerate(TRAINS)
        ]
        entries += _early(sites, rng, places, turn)
    entries += handedness_entries(sites)
    for waits in (0, 1) * 3 if context.delays else ():
        steps = [Step((REST,), delay=_RESET_WAIT_US)] * waits + [Step((FLIP_X,))]
        entries.append(ChipCircuit(sites.played(PatchCircuit.of(steps), sites.every), "reset", waits))
    tables = {"turns": sites.qubit_turns, "couplers": sites.pairs, "coupler_turns": sites.pair_turns}
    # Where there is room for as many shots as the CZs' probes take, the two share a job.
    shots = shots_of(options, context, _HEALTH_SHOTS if context.level == "health" else PROBE_SHOTS)
    return plan_of([entries[at] for at in rng.permutation(len(entries))], shots, tables)


def _early(sites: Sites, rng: np.random.Generator, places: np.ndarray, turn: int) -> Iterator[ChipCircuit]:
    """Short random sequences, of which half end in 0 on each qubit, and half in 1."""
    for circuit in random_sequences(rng, 6, len(places), 1, _EARLY_PULSES // 2, gated=False):
        bits = np.zeros(sites.width, bool)
        bits[places] = circuit.outcome
        yield ChipCircuit(sites.played(circuit, places), "early", turn=turn, bits=bits)


@dataclass(frozen=True, eq=False)
class Prepared:
    """All qubits' `drives`, and those whose phases run the other way round than the rest's: mirrored[qubit]."""

    tally: Tally
    drives: Drives
    mirrored: np.ndarray


def prepare(plan: Plan, counts: Counts) -> Prepared:
    tally = Tally(plan, counts)
    low, contrast, variance = tally.levels()
    own = (plan["sort"] == "train")[:, None] & (plan["turn"][:, None] == plan.tables["turns"])
    weights = (np.arange(len(TRAINS))[:, None] == plan["number"]) * tally.shots
    shots = np.maximum(weights @ own, 1).T
    ones, levels = (weights @ (own * tally.ones)).T / shots, np.stack([low, contrast], axis=1)
    drives = fit_drives(ones, shots, levels, np.sqrt(variance))
    return Prepared(tally, drives, mirrored_qubits(tally, contrast > LEAST_CONTRAST))


def analyse(prepared: Prepared, case: Case) -> Analysis:
    """One qubit's knobs, and the infidelity that they add to a mix of π/2 and π pulses at their worst phase."""
    tally, at = prepared.tally, prepared.tally.plan.circuits.column[case.qubits[0]]
    levels = _Levels(tally, at)
    if levels.contrast <= LEAST_CONTRAST:
        return Analysis(dict.fromkeys(METRICS, Estimate.missing(f"{NO_SIGNAL}: {unreadable(case.qubits[0])}")))
    drive = _Drive(prepared.drives.values[at], prepared.drives.covariance[at])
    found = {
        "axis_error": drive.axis(),
        "iq_gain": drive.iq_gain(),
        "compression": drive.compression(),
        "nonlinearity": drive.nonlinearity(),
        "drag": drive.drag(),
    }
    hints = {"axis_error": f"The worst phase is {math.degrees(drive.worst_phase):.0f}°."}
    if prepared.mirrored[at]:
        found["axis_error"] = Estimate.symmetric(np.pi, 0.01), [(math.sqrt(1 / 3), 0.01)]
        hints["axis_error"] = "Its phases run the other way round than those of the other qubits."
    added, leakage = added_by([term for _, terms in found.values() for term in terms]), drive.leakage()
    # These short trains cannot rule a small leak out; `gate_errors` does. One that they clearly show counts.
    leaked = max(0.0, leakage.value - _CLEAR * leakage.stderr)
    added = replace(added, value=added.value + leaked, low=added.low + leaked, high=added.high + leaked)
    estimates = {"added_infidelity": added} | {name: size for name, (size, _) in found.items()}
    if added.value > _GROSS:
        doubted = list(found) if prepared.drives.misfit[at] > 2 else ["axis_error"]
        estimates |= {name: _perhaps_wrapped(name, estimates[name]) for name in doubted}
    estimates |= {"pulse_leakage": leakage, "early_infidelity": levels.early_infidelity()}
    if "reset" in tally.plan["sort"]:
        estimates["reset_error"] = levels.reset_error()
    costs = {name: cost_of(terms) for name, (_, terms) in found.items()}
    facts = {"misfit": f"{prepared.drives.misfit[at]:.2f} (χ² per degree of freedom)"}
    return Analysis(estimates, hints, [drive.plot()], facts, costs=costs)


def _perhaps_wrapped(name: str, size: Estimate) -> Estimate:
    """The largest phase error is at least what was found. The other knobs may be anywhere."""
    most = 1.0 if name in ("iq_gain", "compression") else np.pi
    return replace(size, low=size.low if name == "axis_error" else min(size.low, -most), high=max(size.high, most))


class _Drive:
    """One qubit's fit. Each knob comes with the terms of the infidelity that it adds."""

    def __init__(self, values: np.ndarray, covariance: np.ndarray) -> None:
        self._values, self._covariance = values, covariance
        self._unit = dict(zip(NAMES, np.eye(len(NAMES)), strict=True))
        self._gains = {name: self._unit[name] / ANGLES[name] for name in ("half", "flip")}
        self._errors = [self._unit[name] for name in PHASES]
        self.worst_phase = list(PHASES.values())[int(np.abs(np.array(self._errors) @ values).argmax())]

    def _sum(self, weights: np.ndarray) -> Estimate:
        return Estimate.symmetric(float(weights @ self._values), math.sqrt(weights @ self._covariance @ weights))

    def _term(self, weights: np.ndarray, cost: float) -> Term:
        """For a weighted sum of parameters whose square, times `cost`, is an infidelity."""
        estimate = self._sum(math.sqrt(cost) * weights)
        return estimate.value, estimate.stderr

    def axis(self) -> tuple[Estimate, list[Term]]:
        """An error that all phases share does no harm, so the cost is that of the phase furthest from their mean."""
        mean = np.sum(self._errors, axis=0) / (len(self._errors) + 1)
        terms = [self._term(error - mean, 1 / 2) for error in (0 * mean, *self._errors)]
        worst = max(terms, key=lambda term: abs(term[0]) - term[1])
        return largest([size_of(self._sum(error)) for error in self._errors]), [worst]

    def iq_gain(self) -> tuple[Estimate, list[Term]]:
        return self._sum(self._unit["iq_gain"]), [self._term(self._unit["iq_gain"], 5 / 48 * np.pi**2)]

    def compression(self) -> tuple[Estimate, list[Term]]:
        """What both angles share is an error of the amplitude, which `gate_errors` judges."""
        half, flip = self._gains.values()
        if (half @ self._values) * (flip @ self._values) < 0:
            terms = [self._term(self._unit[name], 1 / 12) for name in self._gains]
        else:
            further = max(self._gains, key=lambda name: abs(self._gains[name] @ self._values))
            terms = [self._term(half - flip, ANGLES[further] ** 2 / 12)]
        return self._sum(half - flip), terms

    def nonlinearity(self) -> tuple[Estimate, list[Term]]:
        """What is left at the other two angles, beyond a cubic through π/2 and π; as the ε of θ + ε·sin 2θ."""
        half, flip = self._gains.values()
        small, large = (
            self._unit[name] - ANGLES[name] * (flip + (half - flip) * 4 / 3 * (1 - (ANGLES[name] / np.pi) ** 2))
            for name in ("small", "large")
        )
        shape = np.sin(2 * np.array([SMALL, LARGE]))
        # The small angle's trains cannot tell an error of more than that angle from its mirror image.
        shape[0] *= abs(large @ self._values / shape[1]) * shape[0] < 0.8 * SMALL
        return self._sum(shape @ [small, large] / (shape @ shape)), [self._term(one, 1 / 18) for one in (small, large)]

    def drag(self) -> tuple[Estimate, list[Term]]:
        """The Z of a π pulse, if it grows as the angle squared. It may come after the pulse or during it.

        A detuning, or a Z that every pulse has, gives a π pulse up to twice the tilt of a π/2 pulse.
        """
        after, tilt, twice = self._unit["flip phase"], self._unit["flip tilt"], 2 * self._unit["tilt"]
        edge = min((0 * twice, twice), key=lambda end: abs((tilt - end) @ self._values))
        is_between = (tilt @ self._values) * ((tilt - twice) @ self._values) < 0
        beyond, doubt = self._term(tilt - edge, 1 / (3 * np.pi**2))
        terms = [self._term(after, 1 / 12), (0.0 if is_between else beyond, doubt)]
        is_during = abs(terms[1][0]) > abs(terms[0][0]) + _CLEAR * doubt
        return self._sum(tilt if is_during else 4 / 3 * after), terms

    def leakage(self) -> Estimate:
        """|2⟩ reads 1 however a train ends. Pulses empty it too, so it fills to a third, and hides a large leak."""
        found = self._sum(self._unit["leakage"])
        room = 1 - 3 * _USUAL_TRAIN * max(found.high + found.stderr / 2, 0.0)
        return replace(found, high=max(found.high, -math.log(room) / (3 * _USUAL_TRAIN)) if room > 0 else 0.5)

    def plot(self) -> Plot:
        phases, errors = zip(*sorted(zip(PHASES.values(), map(self._sum, self._errors), strict=True)), strict=True)
        bars = [BAR_SIGMAS * error.stderr for error in errors]
        curve = Curve(label="against X", x=np.degrees(phases), y=[error.value for error in errors], y_error=bars)
        return Plot(title="Error of a pulse's axis", x_label="phase in degrees", y_label="radians", series=[curve])


class _Levels:
    """What one qubit's circuits with known outcomes show, against its references."""

    def __init__(self, tally: Tally, at: int) -> None:
        self._tally, self._at = tally, at
        self._low, self.contrast, self._variance = (float(part[at]) for part in tally.levels())

    def _excited(self, chosen: np.ndarray) -> tuple[float, float]:
        share, variance = (float(part[self._at]) for part in self._tally.share(chosen))
        return (share - self._low) / self.contrast, variance / self.contrast**2

    def early_infidelity(self) -> Estimate:
        plan = self._tally.plan
        own = (plan["sort"] == "early") & (plan["turn"] == plan.tables["turns"][self._at])
        (zero, of_zero), (one, of_one) = (self._excited(own & (plan["bits"][:, self._at] == bit)) for bit in (0, 1))
        doubt = math.sqrt(of_zero + of_one + self._variance / self.contrast**2)
        signal = max(one - zero, doubt)
        return Estimate.symmetric(-math.log(signal) / 2 / _EARLY_PULSES, doubt / signal / 2 / _EARLY_PULSES)

    def reset_error(self) -> Estimate:
        """A qubit that starts in |1⟩ is flipped to |0⟩, unless it first gets the time to decay."""
        plan = self._tally.plan
        sides = [self._tally.share((plan["sort"] == "reset") & (plan["number"] == waits)) for waits in (0, 1)]
        (at_once, first), (later, second) = np.array(sides)[..., self._at]
        return Estimate.symmetric((later - at_once) / max(later, 0.5), math.sqrt(first + second) / max(later, 0.5))
