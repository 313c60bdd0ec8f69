"""One gate's figures, from the model of the whole chip."""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.parts import Place
from pytest_qbench.model.chip_fit import ChipFit, GateError
from pytest_qbench.model.infidelity import NOISES, Gate
from pytest_qbench.model.resonator import ResonatorPairs
from pytest_qbench.model.unmodelled import allowance
from pytest_qbench.protocols.estimators.references import unreadable
from pytest_qbench.protocols.gate_errors import swap
from pytest_qbench.protocols.gate_errors.design import PAIRS
from pytest_qbench.protocols.gate_errors.fitting import Fitted, is_doubtful
from pytest_qbench.protocols.interface.benchmark import Analysis
from pytest_qbench.protocols.interface.budget import percent
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.figures import BAR_SIGMAS, Bars, Curve, Plot
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.estimate import NO_SIGNAL, Estimate, largest, size_of

_SWAP = "swap_angle"
KNOBS = {
    "prx": ("amplitude_error", "pulse_phase", "pulse_noise", "pulse_leakage"),
    "idle": ("detuning_hz", "idle_noise"),
    "move": ("move_noise",),
    "cz": ("conditional_phase", "cz_z", "cz_z_first", "cz_z_second", "cz_noise", "leakage", "static_zz_hz", _SWAP),
}
# Each knob as a weighted sum of the model's parameters, unless it is the parameter of its name.
_WEIGHTS = {
    "amplitude_error": {"amplitude": 1.0},
    "detuning_hz": {"detuning": 1.0},
    "leakage": {"leakage_first": 1.0, "leakage_second": 1.0},
    "static_zz_hz": {"static_zz": 1.0},
    **NOISES,
}
# An infidelity is impossible if it is this many standard errors below zero or, on hardware, below this share of what
# the qubits' T1 and T2 alone give.
_IMPOSSIBLE_SIGMAS, _LEAST_OF_DECAY = 4.0, 0.5
_SEQUENCES = {
    "prx": ("halves", "π/2 pulses"),
    "idle": ("idles", "idle gates"),
    "cz": ("czs", "CZs"),
    "move": ("visits", "MOVEs there and back"),
}
# The probes without which a knob is not reported.
_PROBES = {"detuning_hz": "detuning", "static_zz_hz": "static zz", _SWAP: swap.SORT}
_PROBES |= dict.fromkeys(("conditional_phase", "cz_z", "cz_z_first", "cz_z_second", "cz_noise"), "first beside 0")
_SWAP_COST = 0.4  # the average infidelity of a small swap, over its angle squared
# Between its CZs a pair gets its pulses together, while each qubit's own error is measured alone. With 1% of drive
# crosstalk, a π/2 and a π pulse on both qubits add this infidelity, which is then charged to the CZ.
_CROSSTALK_IN_A_CYCLE = 2 * 0.01**2 * (math.pi**2 / 4 + math.pi**2) / 5


def analyse(plan: Plan, counts: Counts, case: Case, prepared: Fitted) -> Analysis:
    """The gate's infidelity and its split by source, and the values of the knobs that belong to it."""
    if case.kind == PAIRS:
        return _worst_pair(plan, prepared)
    knobs = [name for name in KNOBS[case.kind] if name not in _PROBES or _PROBES[name] in plan["sort"]]
    knobs = [name for name in knobs if name != "pulse_leakage" or "random_phases" in plan.tables]
    deaf = [qubit for qubit in case.qubits if qubit in prepared.unreadable]
    if deaf or not prepared.solution:
        missing = Estimate.missing(f"{NO_SIGNAL}: {unreadable(deaf[0])}")
        return Analysis(dict.fromkeys(["infidelity", *knobs], missing))
    model, place = prepared.solution.chip, case.qubits
    error = model.gate_error(cast(Gate, case.kind), place)
    whole = error.infidelity
    if prepared.plain and is_doubtful(model, place):
        whole = _covering(whole, prepared.plain.gate_error(cast(Gate, case.kind), place).infidelity)
    whole = whole.allowing_excess(_CROSSTALK_IN_A_CYCLE if case.kind == "cz" else 0.0)
    # A state that is in a resonator does not decay as its qubit does.
    is_bounded = "timed_hardware" in plan.tables and case.kind != "move" and not model.parameters.durations.roles(place)
    whole = replace(whole, problem=whole.problem or _impossible(whole, error, is_bounded))
    estimates = {"infidelity": whole, **{name: _knob(model, name, place) for name in knobs if name != _SWAP}}
    costs = {}
    if _SWAP in knobs:
        estimates[_SWAP] = found = swap.swap_angle(plan, counts, place, model.parameters)
        costs = {_SWAP: _SWAP_COST * found.value**2}
    misfit = model.misfit(place)
    assert misfit
    bars = Bars(
        title="Infidelity by source",
        y_label="average infidelity",
        labels=list(map(_title, error.sources)),
        values=[part.value for part in error.sources.values()],
        errors=[part.high - part.value for part in error.sources.values()],
    )
    facts = {
        "misfit": f"{misfit.ratio:.2f} (χ² per degree of freedom; about 1 if the model explains all but shot noise)"
    }
    details = {"sources": error.sources, "misfit": misfit.ratio}
    hints, crosschecks = (
        {"infidelity": _split_in_words(error)},
        {"infidelity": "CZ infidelity"} if case.kind == "cz" else {},
    )
    return Analysis(estimates, hints, [bars, *_decay(prepared, case)], facts, details, crosschecks, costs=costs)


def _worst_pair(plan: Plan, prepared: Fitted) -> Analysis:
    """One qubit's MOVE and another's CZ may each pass in their own pairs, and be too much together."""
    pairs = ResonatorPairs(prepared.solution.chip) if prepared.solution else None
    untested = [(plan.circuits.qubits[a], plan.circuits.qubits[b]) for a, b in plan.tables["untested"]]
    # A qubit that cannot be read fails its own tests.
    found = {pair: one for pair in untested if pairs and (one := pairs.infidelity(pair))}
    if not found:
        return Analysis({"infidelity": Estimate.missing(f"{NO_SIGNAL} on any pair")})
    mover, target = max(found, key=lambda pair: found[pair].high)
    hint = f"The worst is {mover}-{target}, by the MOVE of {mover} and the CZ of {target} with the resonator."
    return Analysis(
        {"infidelity": largest(list(found.values()))}, {"infidelity": hint}, bystanders={"infidelity": mover}
    )


def _impossible(whole: Estimate, error: GateError, is_timed_hardware: bool) -> str | None:
    most = whole.value + _IMPOSSIBLE_SIGMAS * whole.stderr
    if most < 0:
        return "an infidelity cannot be negative, so these circuits were not played as the model takes them"
    if is_timed_hardware and most < _LEAST_OF_DECAY * sum(
        error.sources[one].low for one in ("relaxation", "dephasing")
    ):
        return (
            "it is better than T1 and T2 allow, so the gates were not played as written, or in the stated time; "
            "look at the provider's options for optimising"
        )
    return None


def _covering(fitted: Estimate, plain: Estimate) -> Estimate:
    """Where the model does not suit a gate, its interval also holds what the random sequences alone give."""
    if not math.isfinite(plain.value):
        return fitted
    low, high = min(fitted.low, plain.low), max(fitted.high, plain.high)
    return replace(fitted, low=low, high=high, stderr=fitted.stderr * (high - low) / (fitted.high - fitted.low))


def _decay(fitted: Fitted, case: Case) -> list[Plot]:
    """The gate's random sequences against the model. Between their lengths its curve is an exponential."""
    (sort, unit), floor = _SEQUENCES[case.kind], 0.5 ** len(case.qubits)
    assert fitted.solution
    found = {
        length: fitted.solution.survival(case.qubits, family)
        for (own, length), family in sorted(fitted.families.items())
        if own == sort
    }
    found = {length: rows for length, rows in found.items() if len(rows)}
    if len(found) < 2:
        return []
    lengths, (measured, predicted) = list(found), np.array([rows.mean(axis=0) for rows in found.values()]).T
    errors = [BAR_SIGMAS * np.sqrt(((rows[:, 0] - rows[:, 1]) ** 2).sum()) / len(rows) for rows in found.values()]
    line = np.linspace(lengths[0], lengths[-1], 16).round()
    curve = floor + np.exp(np.interp(line, lengths, np.log(np.maximum(predicted - floor, 1e-6))))
    series = Curve(
        label="measured, and the model", x=lengths, y=measured, y_error=errors, line_x=line, line_y=curve.round(3)
    )
    return [Plot(title="Random sequences", x_label=unit, y_label="chance of the right outcome", series=[series])]


def _knob(model: ChipFit, name: str, place: Place) -> Estimate:
    if name == "cz_z":
        return largest([size_of(_knob(model, f"cz_z_{which}", place)) for which in ("first", "second")])
    weights = _WEIGHTS.get(name, {name: 1.0})
    estimate, bias = model.combined(weights, place), sum(allowance(model, kind, place) for kind in weights)
    return replace(estimate, low=estimate.low - bias, high=estimate.high + bias)


def _title(source: str) -> str:
    return {"conditional_phase": "CZ phase", "cz_z": "Z in CZ", "cz_noise": "CZ noise", "move_noise": "MOVE noise"}.get(
        source, source.replace("_", " ")
    )


def _split_in_words(error: GateError) -> str:
    largest = sorted(error.sources.items(), key=lambda item: -item[1].value)[:3]
    parts = [f"{_title(source)} {percent(float(f'{part.value:.2g}'))}" for source, part in largest if part.low > 0]
    return f"The largest parts of it: {', '.join(parts)}." if parts else "No single source stands out."
