"""Put a suspect into words: what is wrong, which knob it is, and what fixing it is worth."""

from collections.abc import Sequence

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.diagnosis.sources import NONLINEARITY, READOUT, in_words
from pytest_qbench.diagnosis.suspects import Suspect, Suspects
from pytest_qbench.model.qubit_steps import RADIANS_PER_HZ_US
from pytest_qbench.storage.causes import Cause

_GATES = {"prx": "PRX", "idle": "idling", "move": "MOVE", "cz": "CZ"}
# A gate is mentioned if the repair is worth this share of its line of the budget.
_WORTH_MENTIONING = 0.1
# Above this χ² per degree of freedom, what passes for noise is something that the model has no name for.
_MISFIT = 4.0
_MUCH_LEFT = 0.75  # of a line of the budget


def cause_of(suspect: Suspect, suspects: Suspects, explains: Sequence[str] = ()) -> Cause:
    """The stored form of a suspect, which `explains` these tests."""
    source, place, chip = suspect.source, suspect.place, suspects.figures.parameters
    strength = suspect.strength
    right = sum(weight * suspect.repair[kind, place] for kind, weight in source.weights.items())
    value, target, *ends = (
        source.size(one, chip, place) for one in (strength.value, right, strength.low, strength.high)
    )
    low, high = sorted(ends)
    leaks_first = len(place) == 2 and chip["leakage_first", place] > chip["leakage_second", place]
    names = {
        "place": place_name(place),
        "first": place[0],
        "second": place[-1],
        "leaker": place[0 if leaks_first else -1],
    }
    size = in_words(value, low, high, source.unit, signed=source.nature == "knob")
    cause = Cause(
        kind=source.kind,
        qubits=place,
        value=value,
        low=low,
        high=high,
        unit=source.unit,
        target=target,
        finding=source.finding.format(size=size, **names),
        advice=source.advice,
        outlook=_outlook(suspect, suspects),
        cost=cost_of(suspect, suspects),
        explains=list(explains),
        rotated=place["cz_z_second" in source.weights] if source.kind == "cz_z" else None,
        alternatives=[rival.kind for rival in suspect.rivals],
    )
    if suspect.standard == "baseline":
        was = in_words(
            target, target - (high - low) / 2, target + (high - low) / 2, source.unit, signed=source.nature == "knob"
        )
        cause.finding += f" In the baseline it was {was.partition(' [')[0]}."
    if suspect.rivals:
        kinds = " or ".join(kind.replace("_", " ") for kind in (source.kind, *cause.alternatives))
        cause.finding = f"{names['place']} has too much {kinds}; these data cannot tell which."
        cause.advice = "Measure again, as below, before you retune."
    if explains and not suspect.rivals and _is_beyond_the_model(suspect, suspects):
        gate = "CZ" if len(place) == 2 else "A gate"
        finding = f"{gate} on {names['place']} has a coherent error that is none of the model's knobs."
        advice = "It may be a swap, a tilted axis or drift. `-m gate_set_shadows` names any rotation."
        return Cause(
            kind="unexplained", qubits=place, finding=finding, advice=advice, cost=cause.cost, explains=cause.explains
        )
    return cause


def _is_beyond_the_model(suspect: Suspect, suspects: Suspects) -> bool:
    """Where the model clearly misfits, noise is only a name for the misfit, and so is a knob that leaves much of it."""
    misfit = suspects.model.misfit(suspect.place)
    if (
        not misfit
        or misfit.ratio < _MISFIT
        or suspect.source.kind in ("leakage", "static_zz", "move", "readout", "angle_nonlinearity")
    ):
        return False
    left = max(
        after / suspects.lines[gate]
        for (gate, at), (_, after) in suspects.gains(suspect).items()
        if at == suspect.place
    )
    return suspect.source.nature == "tunable" or left > _MUCH_LEFT


def cost_of(suspect: Suspect, suspects: Suspects) -> float:
    """The infidelity that a repair takes off all gates together, or off the readout."""
    place, as_found = suspect.place, suspects.figures
    repaired, durations = as_found.repaired(suspect.repair), as_found.parameters.durations
    if suspect.source is READOUT:
        return float(np.mean(as_found.misreads(place[0])) - np.mean(repaired.misreads(place[0])))
    if suspect.source is NONLINEARITY:
        return suspect.strength.value**2 / 12
    cost = sum(before - after for before, after in suspects.gains(suspect).values())
    if suspect.source.kind == "static_zz":  # per layer, in which it acts while other pairs get their CZs
        for sign, chip in ((1, as_found.parameters), (-1, repaired.parameters)):
            phase = chip["pulse_zz", place] - RADIANS_PER_HZ_US * chip["static_zz", place] * (
                durations.prx + durations.cz
            )
            cost += sign * 3 / 20 * phase**2
    return cost


def _outlook(suspect: Suspect, suspects: Suspects) -> str:
    """Such as "Fixing it would bring CZ on its 4 couplers from 2.1-2.4% to 1%." """
    gains = suspects.gains(suspect)
    worth = {gate: (before - after) / suspects.lines[gate[0]] for gate, (before, after) in gains.items()}
    best = max(worth.values(), default=0.0)
    if suspect.source is READOUT or best < 1e-3:
        what = "its readout error" if suspect.source is READOUT else "the infidelity of each layer"
        return f"Fixing it would take {_percents([cost_of(suspect, suspects)])} off {what}."
    parts = []
    for kind, title in _GATES.items():
        own = {
            place: gains[gate, place]
            for gate, place in gains
            if gate == kind and worth[gate, place] >= min(best, _WORTH_MENTIONING)
        }
        if own:
            before, after = zip(*own.values(), strict=True)
            parts.append(f"{title}{_where(list(own), suspect.place)} from {_percents(before)} to {_percents(after)}")
    return f"Fixing it would bring {', '.join(parts)}."


def _where(places: list[Place], own: Place) -> str:
    if places == [own]:
        return ""
    if len(places) > 1 and len(own) == 1:
        return f" on its {len(places)} couplers"
    return f" on {' and '.join(map(place_name, places))}"


def _percents(values: Sequence[float]) -> str:
    """Such as "2.1-2.4%"."""
    ends = (
        np.format_float_positional(100 * max(end, 0.0), 2, fractional=False, trim="-")
        for end in (min(values), max(values))
    )
    return "-".join(dict.fromkeys(ends)) + "%"
