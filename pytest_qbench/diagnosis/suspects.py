"""Suspects: the sources of error that are clearly above where they could be, each with its repair."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.diagnosis.figures import ChipFigures, gates_on, own_gates
from pytest_qbench.diagnosis.sources import (
    NONLINEARITY,
    READOUT,
    RELAXATION,
    ErrorSource,
    sources_on,
)
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.model.infidelity import Gate, infidelity
from pytest_qbench.model.parameters import Name
from pytest_qbench.model.qubit_steps import RADIANS_PER_HZ_US
from pytest_qbench.model.unmodelled import allowance
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.stats.estimate import Estimate

# What a source is held against: the rest of the chip, a fair share of the budget, the baseline, or nothing at all.
Standard = Literal["peers", "budget", "baseline", "zero"]

_SIGMAS = 3.5
# Noise is out of the ordinary at this many times the chip's median.
_UNUSUAL = 1.5
# The share of a line of the budget that one source may take when the whole chip is bad. Readout has its line to itself.
_FAIR_SHARE, _FAIR_READOUT = 0.25, 0.6
# The most time, in µs, in which a qubit's decay is taken to change what it is read as.
_READOUT_DECAY_US = 0.5
# The model is not exact, and an error's size may be off by this share for that.
_MODEL_ERROR = {"knob": 0.003, "tunable": 0.02, "decay": 0.02}


@dataclass(frozen=True, eq=False)
class Suspect:
    """One source on one place.

    Attributes:
        source: What it is.
        place: Where.
        strength: The source's weighted sum of parameters.
        repair: The parameters' values once it is put right.
        standard: What "right" is taken from.
        rivals: Other sources that would explain the data as well.
        secondary: Whether it may be no more than an effect of another suspect.
    """

    source: ErrorSource
    place: Place
    strength: Estimate
    repair: dict[Name, float]
    standard: Standard
    rivals: tuple[ErrorSource, ...] = ()
    secondary: bool = False


class Suspects:
    """Finds them in a fitted `model` of a `chip`. `figures` are the model's, with `bends` as its nonlinearities.

    Nothing is suspected on the places that are `exempt`.
    """

    def __init__(
        self,
        model: ChipFit,
        chip: Topology,
        budget: Budget,
        bends: Mapping[str, Estimate],
        exempt: Collection[Place] = (),
    ) -> None:
        self.model, self._bends = (
            model,
            {qubit: bend for qubit, bend in bends.items() if _is_clear(bend, 0.0, signed=True)},
        )
        self.figures = ChipFigures(
            model.parameters.changed({("nonlinearity", (qubit,)): bend.value for qubit, bend in self._bends.items()})
        )
        self.lines: dict[Gate, float] = {
            "prx": budget.one_qubit_infidelity,
            "idle": budget.idle_infidelity or budget.one_qubit_infidelity,
            "cz": budget.cz_infidelity,
            "move": budget.cz_infidelity,
        }
        self._readout_line = budget.readout_error
        self.places = [
            place for place in model.parameters.layout.places if model.has_data(place) and place not in exempt
        ]
        self.couplers: dict[str, list[Place]] = defaultdict(list)
        for pair in (pair for pair in chip.couplers if model.has_data(pair)):
            for qubit in pair:
                self.couplers[qubit].append(pair)

    def against(
        self, standard: Standard, places: Iterable[Place], baseline: ChipFit | None = None
    ) -> Iterator[Suspect]:
        """Those on these places. The standard "baseline" needs that run's model."""
        for place in places:
            doubtful, decay = [], None
            for source in sources_on(place, self.model.parameters.layout):
                right, doubt = self._right(standard, source, place, baseline)
                if right is None:
                    continue
                strength = self._strength(source, place)
                if abs(strength.value) < source.smallest:
                    continue
                suspect = Suspect(source, place, strength, self._repair(source, place, right), standard)
                level = sum(weight * right[kind] for kind, weight in source.weights.items())
                level *= _UNUSUAL if standard == "peers" and level > 0 else 1
                if _is_clear(
                    replace(strength, stderr=float(np.hypot(strength.stderr, doubt))),
                    level,
                    signed=source.nature == "knob",
                ):
                    decay = suspect if source is RELAXATION else decay
                    yield replace(suspect, secondary=source is READOUT and self._comes_from(suspect, decay))
                elif source.nature != "knob" and source is not READOUT:
                    doubtful.append(suspect)
            if standard != "zero" and (either := self._one_of(doubtful)):
                yield either
            if len(place) == 1 and place[0] in self._bends and standard != "budget":
                yield Suspect(NONLINEARITY, place, self._bends[place[0]], {("nonlinearity", place): 0.0}, standard)

    def gains(self, suspect: Suspect) -> dict[tuple[Gate, Place], tuple[float, float]]:
        """The infidelity of each gate that it acts in, before and after its repair."""
        repaired = self.figures.repaired(suspect.repair)
        gates = dict.fromkeys(
            gate for _, place in suspect.repair for gate in gates_on(place, self.couplers, self.model.parameters)
        )
        return {gate: (self.figures.infidelity(*gate), repaired.infidelity(*gate)) for gate in gates}

    def _strength(self, source: ErrorSource, place: Place) -> Estimate:
        estimate = self.model.combined(source.weights, place)
        bias = _MODEL_ERROR[source.nature] * abs(estimate.value) + sum(
            allowance(self.model, kind, place) for kind in source.weights
        )
        return replace(estimate, low=estimate.low - bias, high=estimate.high + bias)

    def _right(
        self, standard: Standard, source: ErrorSource, place: Place, baseline: ChipFit | None
    ) -> tuple[dict[str, float] | None, float]:
        """The right values of a source's parameters, if the standard has any, and the standard error of their sum."""
        if standard == "baseline":
            if not (baseline and baseline.has_data(place)):
                return None, 0.0
            was = {kind: baseline.estimate(kind, place) for kind in source.weights}
            doubt = max(weight * was[kind].stderr for kind, weight in source.weights.items())
            return {kind: one.value for kind, one in was.items()}, doubt
        if source.nature == "knob" or standard == "zero":
            return (
                None if standard == "budget" or source.nature == "decay" else dict.fromkeys(source.weights, 0.0)
            ), 0.0
        if standard == "peers":
            return self._usual(source, place), 0.0
        own = {kind: self.figures.parameters[kind, place] for kind in source.weights}
        if source is READOUT:
            share = sum(self.figures.misreads(place[0])) / 2 / self._readout_line / _FAIR_READOUT
        else:
            slopes = self._slopes(place)
            share = max(sum(slopes[gate][kind] * value for kind, value in own.items()) for gate in slopes) / _FAIR_SHARE
        return ({kind: value / share for kind, value in own.items()} if share > 1 else None), 0.0

    def _usual(self, source: ErrorSource, place: Place) -> dict[str, float] | None:
        """The medians of the source's parameters on the chip's other places."""
        others = [
            other
            for other in self.places
            if len(other) == len(place) and other != place and (len(other) == 1 or other in self.couplers[other[0]])
        ]
        if not others:
            return None
        parameters = self.figures.parameters
        return {kind: float(np.median([parameters[kind, other] for other in others[:40]])) for kind in source.weights}

    def _slopes(self, place: Place) -> dict[Gate, dict[str, float]]:
        """For each of a place's own gates, the share of its line that a unit of each parameter takes."""
        names, found = [kind.name for kind in self.model.parameters.layout.kinds_of(place)], {}
        for gate in own_gates(place, self.model.parameters):
            slopes = infidelity(gate, place, self.figures.parameters)[1][-len(names) :]
            found[gate] = dict(zip(names, (slopes / self.lines[gate]).tolist(), strict=True))
        return found

    def _repair(self, source: ErrorSource, place: Place, right: dict[str, float]) -> dict[Name, float]:
        """The right values, and what comes right with them."""
        parameters = self.figures.parameters
        repair = {(kind, place): value for kind, value in right.items()}
        removed = sum(parameters[name] - value for name, value in repair.items())
        for kind in source.halves:
            names = (
                [(f"cz_z_{which}", place) for which in ("first", "second")]
                if kind == "cz_z"
                else [(kind, (qubit,)) for qubit in place]
            )
            per_hz = kind == "pulse_phase" and "static_zz" in right
            half = removed / 2 * (-RADIANS_PER_HZ_US * parameters.durations.of_pulse(place[0]) if per_hz else 1)
            if all(abs(parameters[name] + half) < abs(parameters[name]) / 2 for name in names):
                repair |= {name: parameters[name] + half for name in names}
                break
        if (
            source.nature == "decay" and source is not READOUT
        ):  # noise below zero only made up for a rate that reads too high
            repair |= {(kind, place): 0.0 for kind in ("pulse_noise", "idle_noise") if parameters[kind, place] < 0}
        if source is RELAXATION and (usual := self._usual(READOUT, place)):
            misread = parameters["readout_1", place]
            repair["readout_1", place] = min(misread, max(usual["readout_1"], misread - _READOUT_DECAY_US * removed))
        return repair

    def _comes_from(self, readout: Suspect, decay: Suspect | None) -> bool:
        """Whether a short T1 can account for all of a readout's excess, and much of that is in reading |1⟩."""
        if decay is None:
            return False
        parameters, place = self.figures.parameters, readout.place
        excess = readout.strength.value - sum(
            weight * readout.repair[kind, place] for kind, weight in READOUT.weights.items()
        )
        faster = parameters["relaxation", place] - decay.repair["relaxation", place]
        regained = parameters["readout_1", place] - decay.repair.get(("readout_1", place), np.inf)
        return _READOUT_DECAY_US * faster / 2 > excess and regained / 2 > excess / 3

    def _one_of(self, doubtful: list[Suspect]) -> Suspect | None:
        """Kinds of noise may be clearly too strong together, while the data cannot say which of them it is."""
        if len(doubtful) < 2:
            return None
        place = doubtful[0].place
        slopes = self._slopes(place)
        weights = {kind: sum(own[kind] for own in slopes.values()) for one in doubtful for kind in one.source.weights}
        repair = {name: value for one in doubtful for name, value in one.repair.items()}
        together, level = (
            self.model.combined(weights, place),
            sum(weight * repair[kind, place] for kind, weight in weights.items()),
        )
        if not _is_clear(together, _UNUSUAL * max(level, 0.0), signed=False):
            return None

        def excess(one: Suspect, sigmas: float) -> float:
            own = self.model.combined({kind: weights[kind] for kind in one.source.weights}, place)
            return (
                own.value
                + sigmas * own.stderr
                - sum(weights[kind] * repair[kind, place] for kind in one.source.weights)
            )

        likeliest = max(doubtful, key=lambda one: (one.source.kind != "unexplained", excess(one, 0)))
        rivals = [one.source for one in doubtful if excess(one, 2) > (together.value - level) / 2]
        others = {source.kind: source for source in rivals if source.kind not in (likeliest.source.kind, "unexplained")}
        return replace(likeliest, repair=repair, rivals=tuple(others.values()))


def _is_clear(strength: Estimate, level: float, *, signed: bool) -> bool:
    """Whether a strength is clearly above a level or, if it is `signed`, clearly further from zero."""
    excess = abs(strength.value) - abs(level) if signed else strength.value - level
    return excess > _SIGMAS * strength.stderr and not strength.covers(level)
