"""Stitch the patches' figures together into the whole chip's.

Process fidelities F multiply over independent patches, and so does H = (1 + (d² − 1)·u)/d². An error with the chance p
across a border takes p from ln F, and the patches' product takes 2·p. From ln H it takes 2·p if it is a Pauli error and
nothing if it is a rotation, and the product takes 4·p. So p is given back to ln F, and between 2·p and 4·p to ln H.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.protocols.chip_layer.tilings import Border, Patch, TilingCounts
from pytest_qbench.protocols.interface.benchmark import Analysis, resamples_of
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.figures import BAR_SIGMAS, Bars, Figure, decay_plot
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.decay import first_problem
from pytest_qbench.stats.estimate import Estimate, is_silent, quantile
from pytest_qbench.stats.resample import Resamples

# The chance of naming a crossing on a chip that has none.
_FALSE_ALARM = 0.002
_MOST_NAMED = 3


def unitarity_of(share: float, width: int) -> float:
    """u from H, on so many qubits."""
    return (share - 4.0**-width) / (1 - 4.0**-width)


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """The layer's figures, and the borders that errors cross."""
    resamples = resamples_of(plan, counts, per=float(np.mean(plan.meta["depths"])))
    steps, borders, leaked = [], [], 0.0
    for number in range(len(plan.meta["steps"])):
        step = TilingCounts(plan, counts, number, resamples.resolution)
        steps.append(step.patches())
        borders += step.borders()
        leaked += step.leakage_excess()
    patches, gates = [patch for step in steps for patch in step], sum(map(len, plan.meta["steps"]))
    fidelities = np.array([patch.share(patch.fidelity) for patch in patches])  # [patch, resample]
    purities = np.array([patch.share(patch.purity) for patch in patches])
    crossing = sum((border.chance for border in borders), np.zeros(fidelities.shape[1]))
    doubt = max(float(crossing[0]), 0.0)
    unfaithful = _problem(patches, lambda patch: patch.fidelity.problem)
    impure = _problem(patches, lambda patch: first_problem(patch.fidelity, patch.purity))
    faith = resamples.estimate(np.log(fidelities).sum(axis=0) + crossing, problem=unfaithful).allowing_excess(leaked)
    purity = resamples.estimate(np.log(purities).sum(axis=0) + 3 * crossing, systematic=doubt, problem=impure)
    above = (np.log(purities / (fidelities**2 + (1 - fidelities) ** 2)).sum(axis=0) + crossing) / gates
    estimates = {
        "layer_fidelity": _mapped(faith, math.exp),
        "error_per_layered_gate": _mapped(faith, lambda log: math.exp(log / gates)).complement(),
        "unitarity": _mapped(purity, lambda log: unitarity_of(math.exp(log), len(case.qubits))),
        "pauli_excess": resamples.allowing_skew(
            resamples.estimate(above, systematic=doubt / gates, problem=impure), above
        ),
        "border_error": resamples.estimate(crossing / gates + 0 * np.log(fidelities).sum(axis=0), problem=unfaithful),
    }
    crossings = {} if unfaithful else _crossings(borders, resamples)
    named = "; ".join(f"{pair} in {one.value:.2%} of steps" for pair, one in list(crossings.items())[:_MOST_NAMED])
    facts = {
        "layer": f"{gates} CZs on {len(case.qubits)} qubits, in {len(steps)} steps",
        "errors across borders": named or f"none stands out at any of {len(borders)}",
    }
    worst = min(patches, key=lambda patch: np.nan_to_num(patch.share(patch.fidelity)[0]))
    notes = [f"chip_layer: qubits that share no gate err together, as under a ZZ between them: {named}."]
    return Analysis(
        estimates,
        dict.fromkeys(estimates, f"The worst patch is {place_name(worst.qubits)}."),
        _figures(steps, worst, resamples),
        facts,
        {"crossings": crossings},
        notes=notes if crossings else [],
    )


def _problem(patches: list[Patch], problem_of: Callable[[Patch], str | None]) -> str | None:
    found = [f"{problem} on {place_name(patch.qubits)}" for patch in patches if (problem := problem_of(patch))]
    return min(found, key=lambda problem: not is_silent(problem), default=None)


def _mapped(estimate: Estimate, rising: Callable[[float], float]) -> Estimate:
    if not math.isfinite(estimate.value):
        return estimate
    value, low, high = map(rising, (estimate.value, estimate.low, estimate.high))
    stderr = (rising(estimate.value + estimate.stderr) - rising(estimate.value - estimate.stderr)) / 2
    return replace(estimate, value=value, stderr=stderr, low=low, high=high)


def _crossings(borders: list[Border], resamples: Resamples) -> dict[str, Estimate]:
    """The pairs of qubits that clearly err together, the clearest first. Each border is put down to one of them."""
    of_link: dict[tuple[str, ...], list[Border]] = defaultdict(list)
    for border in borders:
        for link in border.links:
            of_link[link].append(border)
    least = quantile(1 - _FALSE_ALARM / max(len(of_link), 1), resamples.dof)

    def pooled(own: list[Border]) -> Estimate:
        weights = [float(resamples.stderr(border.chance)) ** -2 for border in own]
        return resamples.estimate(np.average([border.chance for border in own], axis=0, weights=weights))

    def sigmas(own: list[Border]) -> float:
        return (estimate := pooled(own)).value / estimate.stderr if own else 0.0

    found, explained = {}, set()
    for link in sorted(of_link, key=lambda link: -sigmas(of_link[link])):
        if sigmas(own := [border for border in of_link[link] if border not in explained]) > least:
            found[place_name(link)] = pooled(own)
            explained.update(own)
    return found


def _figures(steps: list[list[Patch]], worst: Patch, resamples: Resamples) -> list[Figure]:
    losses = np.array([1 - np.prod([patch.share(patch.fidelity) for patch in step], axis=0) for step in steps]).T
    labels = [f"step {number + 1}" for number in range(len(steps))]
    bars = Bars(
        title="Error of each step",
        y_label="process infidelity",
        labels=labels,
        values=losses[0],
        errors=BAR_SIGMAS * resamples.stderr(losses),
    )
    decays = {"fidelity": worst.fidelity, "purity": worst.purity}
    return [bars, decay_plot(f"The worst patch, {place_name(worst.qubits)}", "repeats", "signal", decays)]
