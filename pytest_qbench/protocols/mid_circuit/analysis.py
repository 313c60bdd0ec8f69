"""One qubit's figures from its trials. Arrays start with the axis [variant] of `Tallies`."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.protocols.interface.benchmark import Analysis
from pytest_qbench.protocols.interface.budget import percent
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.figures import BAR_SIGMAS, Bars, Curve, Figure, Plot
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.mid_circuit.design import RELAYS
from pytest_qbench.protocols.mid_circuit.trials import NeighbourState, Sort, tallies_of
from pytest_qbench.stats.estimate import NO_SIGNAL, Estimate, coverage_factor, largest
from pytest_qbench.stats.resample import ratio
from pytest_qbench.stats.tallies import Tallies

_LEAST_CONTRAST = 0.2
_CLEAR_SIGMAS = 3.0
# Some leaked population falls back before the chain ends. The leakage may be larger by this share of itself.
_UNSEEN_LEAKAGE = 0.5
_UNREADABLE = f"{NO_SIGNAL}: its mid-circuit measurement hardly tells 0 from 1"
# With more than this in each measurement, nearly all has leaked by the end of a chain, however much more it is.
_SATURATED_LEAKAGE = 0.2


@dataclass(frozen=True)
class _Rates:
    """The chances [variant] that one measurement takes 0 to 1, takes 1 to 0, and leaks 1."""

    up: np.ndarray
    down: np.ndarray
    leak: np.ndarray


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """The metrics that the device has the operations for."""
    names, (qubit,) = plan.circuits.qubits, case.qubits
    tallies = tallies_of(plan, counts, names.index(qubit))
    zero, one = (_chance(tallies[Sort.START, level].sum(axis=2)) for level in (0, 1))
    estimates = {"assignment_error": tallies.estimate((zero + 1 - one) / 2)}
    hints = {"assignment_error": f"It misreads {zero[0]:.1%} of zeros and {1 - one[0]:.1%} of ones."}
    is_readable = one[0] - zero[0] > _LEAST_CONTRAST
    estimates["disturbance"] = estimates["preparation_error"] = Estimate.missing(_UNREADABLE)
    if (Sort.RESET, 0) in tallies:
        estimates["reset_error"] = Estimate.missing(_UNREADABLE)
    if is_readable:
        rates = _rates(tallies, zero, one)
        estimates["disturbance"], hints["disturbance"] = _disturbance(tallies, rates)
        warm, early = _fresh_excitation(tallies, zero, one, rates)
        excitations = {"preparation_error": warm}
        if "reset_error" in estimates:
            after = _chance(tallies[Sort.RESET, 0].sum(axis=1))
            excitations["reset_error"] = warm + (after - zero) * (1 - 2 * warm) / (one - zero)
        for name, chance in excitations.items():
            estimates[name] = replace(excited := tallies.estimate(chance), high=excited.high + early)
    figures: list[Figure] = [_chain_plot(tallies)]
    bystanders, unmade = {}, plan.tables["unmade"].tolist()
    if paths := _feedback_errors(tallies, plan, names.index(qubit)):
        estimates["feedback_error"] = largest(list(paths.values()))
        hints["feedback_error"] = _on_paths(paths)
    watchers = [at for at in range(len(names)) if (Sort.WATCH, 0, at) in tallies]
    found = {names[at]: _spectator_error(tallies, at, int(plan.tables["watched"][0])) for at in watchers}
    if seen := {name: one for name, one in found.items() if one}:
        bystanders["spectator_error"] = worst = max(seen, key=lambda name: seen[name][0].value)
        estimates["spectator_error"], hints["spectator_error"] = (
            largest([one for one, _ in seen.values()]),
            seen[worst][1],
        )
        figures.append(_bars({name: one for name, (one, _) in seen.items()}))
    elif found:
        estimates["spectator_error"] = Estimate.missing(f"{NO_SIGNAL} on any neighbour, even at rest")
    unmade += [
        f"since {name} keeps no signal at rest: the effect of measurements on it" for name in found.keys() - seen
    ]
    return Analysis(estimates, hints, figures, bystanders=bystanders, not_checked=sorted(unmade))


def _chance(table: np.ndarray) -> np.ndarray:
    """The share [...] of ones in table[..., outcome]."""
    return ratio(table[..., 1], table.sum(axis=-1))


def _memory(table: np.ndarray) -> np.ndarray:
    """By how much a first reading of 1 makes a last one of 1 likelier, in table[variant, first, last]."""
    chances = _chance(table)
    return chances[:, 1] - chances[:, 0]


def _chain(tallies: Tallies) -> np.ndarray:
    """The share of ones [variant, prepared level, reading], without the last reading."""
    pooled = [tallies[Sort.CHAIN, 2 * level] + tallies[Sort.CHAIN, 2 * level + 1] for level in (0, 1)]
    return _chance(np.stack(pooled, axis=1))[..., :-1]


def _rates(tallies: Tallies, zero: np.ndarray, one: np.ndarray) -> _Rates:
    """From the flows in a chain. `zero` and `one` are the chances of reading 1 for each prepared level."""
    contrast = one - zero
    excited = (_chain(tallies) - zero[:, None, None]) / contrast[:, None, None]
    excited[..., 0] = 0, 1
    # A leaked qubit reads 1 with and without the last pulse.
    endings = sum(_chance(tallies[Sort.CHAIN, variant][:, -1]) for variant in range(4))
    leaked, leak = (endings - 2 * (zero + one)) / contrast, np.zeros(len(zero))
    is_below_zero = (found := tallies.estimate(leaked)).value < -_CLEAR_SIGMAS * found.stderr
    for _ in range(20):
        in_one, gone = excited.copy(), np.zeros(excited.shape[:2])
        for reading in range(excited.shape[2]):
            in_one[..., reading] -= gone
            gone += leak[:, None] * in_one[..., reading]
        # A level that reads 0 gives less than nothing here, and has been counted as a flip.
        leak = leak if is_below_zero else np.minimum(leaked / np.maximum(in_one.sum(axis=(1, 2)), 1.0), 1.0)
    # For each prepared level, the rise of its excitation is up · (time in 0) − down · (time in 1).
    rise, at_zero, at_one = (
        (excited[..., -1] - excited[..., 0]).T,
        *(one[..., :-1].sum(axis=2).T for one in (1 - excited, in_one)),
    )
    determinant = at_zero[0] * at_one[1] - at_zero[1] * at_one[0]
    up = ratio(rise[0] * at_one[1] - rise[1] * at_one[0], determinant)
    return _Rates(up, ratio(rise[0] * at_zero[1] - rise[1] * at_zero[0], determinant), leak)


def _disturbance(tallies: Tallies, rates: _Rates) -> tuple[Estimate, str]:
    found, leak = tallies.estimate((rates.up + rates.down + rates.leak) / 2), tallies.estimate(rates.leak)
    down, up = np.clip([rates.down[0], rates.up[0]], 0, 1)
    hint = f"One measurement takes {down:.1%} of ones to 0, and {up:.1%} of zeros to 1."
    if leak.value > _CLEAR_SIGMAS * leak.stderr:
        found = replace(found, high=found.high + _UNSEEN_LEAKAGE * leak.value / 2)
        is_saturated = leak.value > _SATURATED_LEAKAGE
        found = replace(found, high=max(found.high, 0.5 + found.stderr)) if is_saturated else found
        hint += f" It leaks {'at least ' if is_saturated else ''}{leak.value:.1%} of ones."
    return found, hint


def _fresh_excitation(tallies: Tallies, zero: np.ndarray, one: np.ndarray, rates: _Rates) -> tuple[np.ndarray, float]:
    """The chance [variant] of |1⟩ in a fresh qubit, which shows as a correlation between its first two readings.

    So does a flip early in the first of them. The second result is how much may have been taken for that wrongly.
    """
    fresh, contrast = tallies[Sort.START, 0], one - zero
    covariance = fresh[:, 1, 1] / fresh.sum(axis=(1, 2)) - zero * _chance(fresh.sum(axis=1))
    seeming = covariance / contrast**2 / np.maximum(1 - rates.up - rates.down, _LEAST_CONTRAST)
    seeming = 2 * seeming / (1 + 4 * np.abs(seeming) + np.sqrt(1 + 4 * np.abs(seeming)))  # the contrast holds it too
    early = np.clip(rates.up, 0, np.maximum(seeming, 0))
    return seeming - early, float(early[0])


def _feedback_errors(tallies: Tallies, plan: Plan, qubit: int) -> dict[str, Estimate]:
    """By the outcome that the pulse depends on, in words."""
    paths, lost = {}, Estimate.missing(f"{NO_SIGNAL}: it does not keep its level between measurements")
    if (Sort.FEEDBACK, 0) in tallies:
        kept, flipped, played = (_chance(tallies[sort, 0]) for sort in (Sort.KEEP, Sort.FLIP, Sort.FEEDBACK))
        share = ratio(played - kept, flipped - kept)  # [variant, outcome]: of the pulses that were played
        has_signal = np.abs(flipped - kept)[0].min() > _LEAST_CONTRAST
        paths["its own outcome"] = tallies.estimate((share[:, 0] + 1 - share[:, 1]) / 2) if has_signal else lost
    if (Sort.RELAY, 0) in tallies:
        relayed, plain = (_memory(tallies[Sort.RELAY, variant]) for variant in (0, 1))
        trials = plan["trials"].reshape(-1, plan["trials"].shape[-1])
        source = plan.circuits.qubits[trials[(trials[:, 0] == Sort.RELAY) & (trials[:, 2] == qubit)][0, 5]]
        # A qubit whose own trials are good has only decayed in this longer one, and is judged on those.
        if plain[0] > _LEAST_CONTRAST or not paths:
            found = _per_relay(tallies.estimate(relayed / plain)) if plain[0] > _LEAST_CONTRAST else lost
            paths[f"that of {source}"] = found
    return paths


def _per_relay(kept: Estimate) -> Estimate:
    """The chance of each wrong pulse, from the share of the signal that all of them have left."""
    value, high, low = (
        (1 - math.copysign(abs(end) ** (1 / RELAYS), end)) / 2 for end in (kept.value, kept.low, kept.high)
    )
    value = 0.5 if kept.covers(0) else value  # the root is steep there, and would turn noise into a figure
    return replace(kept, value=value, stderr=(high - low) / (2 * coverage_factor(math.inf)), low=low, high=high)


def _on_paths(paths: dict[str, Estimate]) -> str:
    known = {name: one.value for name, one in paths.items() if math.isfinite(one.value)}
    if not known:
        return ""
    words = ", and ".join(f"{max(value, 0):.1%} on {name}" for name, value in known.items())
    most = max(known.values())
    reading = " It is played on the wrong outcome." if most > 0.85 else " It hardly follows it." if most > 0.2 else ""
    return f"The pulse errs by {words}.{reading}"


def _spectator_error(tallies: Tallies, watcher: int, watched: int) -> tuple[Estimate, str] | None:
    """The infidelity that one measurement adds to a neighbour, and what it is made of. None without a signal."""
    measured, rested = (
        np.stack([_memory(tallies[Sort.WATCH, 2 * probe + rests, watcher]) for probe in NeighbourState])
        for rests in (0, 1)
    )
    phasor, at_rest = (own[NeighbourState.COSINE] + 1j * own[NeighbourState.SINE] for own in (measured, rested))
    if not min(abs(at_rest[0]), abs(rested[NeighbourState.SHORT_Z, 0])) > _LEAST_CONTRAST:
        return None
    turned, kept = phasor / at_rest, ratio(measured, rested)
    phase, (to_x, to_y) = np.angle(turned), (measured - rested)[NeighbourState.TO_X :] / rested[NeighbourState.SHORT_Z]
    # The average infidelity of a channel is (3 − the sum of what it keeps of X, Y and Z) / 6.
    across, z = (turned.real + kept[NeighbourState.SHORT_Y]) / 2, kept[NeighbourState.SHORT_Z]
    estimate, rotation = tallies.estimate((3 - 2 * across - z) / 6), (to_x[0] ** 2 + to_y[0] ** 2) / 6
    # The long probes' echo undoes rotations about Y and Z, which are added here. One about X would pile up in them.
    piles_up = abs((tilt := tallies.estimate(to_y)).value) > _CLEAR_SIGMAS * tilt.stderr
    if piles_up:  # it is known far better than the whole, of which it is a part
        least = min(tallies.estimate((to_x**2 + to_y**2) / 6).low, estimate.high)
        estimate = replace(estimate, value=max(estimate.value, least), low=max(estimate.low, least))
    elif min(np.abs(rested[: NeighbourState.Z + 1, 0]).min(), kept[: NeighbourState.Z + 1, 0].min()) > _LEAST_CONTRAST:
        x, y, long_z = kept[: NeighbourState.Z + 1] ** (1 / watched)
        long = tallies.estimate((3 - (x + y) * np.cos(phase) - long_z + to_x**2) / 6)
        if long.stderr < estimate.stderr and estimate.value - long.value < _CLEAR_SIGMAS * estimate.stderr:
            estimate, z = long, long_z - to_x**2 / 2
    parts = {f"a phase of {abs(phase[0]):.2f} rad": abs(turned[0]) * (1 - math.cos(phase[0])) / 3}
    parts |= {"a rotation that flips it": rotation, "flips": (1 - z[0] - 3 * rotation) / 3}
    parts["dephasing"] = estimate.value - sum(parts.values())
    most = max(parts, key=parts.__getitem__)
    return estimate, f"The largest part of it, {percent(float(f'{max(parts[most], 0):.2g}'))}, is {most}."


def _chain_plot(tallies: Tallies) -> Plot:
    chain, series = _chain(tallies), []
    for level in (0, 1):
        errors = [BAR_SIGMAS * tallies.estimate(reading).stderr for reading in chain[:, level].T]
        series.append(
            Curve(label=f"prepared in {level}", x=np.arange(chain.shape[2]) + 1, y=chain[0, level], y_error=errors)
        )
    return Plot(title="Measured again and again", x_label="measurement", y_label="chance of reading 1", series=series)


def _bars(errors: dict[str, Estimate]) -> Bars:
    return Bars(
        title="Added to each neighbour by one measurement",
        y_label="average infidelity",
        labels=list(errors),
        values=[one.value for one in errors.values()],
        errors=[BAR_SIGMAS * one.stderr for one in errors.values()],
    )
