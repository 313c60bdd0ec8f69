"""The logical error of a code and of its shorter parts, as measured and as a chip's errors predict it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.mid_circuit import MidCircuitSupport
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.protocols.interface.benchmark import Analysis, resamples_of
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.figures import BAR_SIGMAS, Bars, Figure, decay_plot
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.repetition_code.code import Code
from pytest_qbench.protocols.repetition_code.design import code_of
from pytest_qbench.stats.decay import DENOMINATOR_SIGMAS, Decay, first_problem, fit_decay
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.stats.resample import Resamples, ratio

# Stim and PyMatching are imported inside the functions: runs without this benchmark should not wait for them.

MOST_SUPPRESSION = 1000.0
_PREDICTED_SHOTS, _PREDICTED_BLOCKS = 32_000, 16
_ONE_KIND = (
    "A repetition code protects against one kind of error only, and its qubit is lost to the other as fast as ever."
)


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """The code's figures, and its gain over the one that is shorter by two."""
    code, depths = code_of(plan), np.array(plan.meta["depths"])
    distance, resamples = len(code.data), resamples_of(plan, counts, per=float(depths.std()) / 2)
    failed, detected = _decoded(plan, counts, code)
    failed += _decoded(plan, counts, replace(code, shortened=True))[0]
    curves = resamples.means(1 - 2 * failed, plan["depth"] + len(depths) * plan["shortened"])
    whole, part = (fit_decay(resamples, depths, one) for one in np.split(curves, 2, axis=1))
    fractions = ratio(
        resamples.sums(detected), resamples.sums(_bulk(depths)[plan["depth"]] * ~plan["shortened"])[:, None]
    )
    places = {
        f"{code.qubits[check.left]}-{code.qubits[check.right]}": resamples.estimate(own)
        for check, own in zip(code.checks, fractions.T, strict=True)
    }
    estimates = {
        "logical_error_per_round": _per_round(whole),
        "detection_fraction": resamples.estimate(fractions.mean(axis=1)),
        "suppression": _suppression(resamples, whole, part),
    }
    bars = Bars(
        title="Detection fraction",
        y_label="share of rounds in which the parity changes",
        labels=list(places),
        values=[one.value for one in places.values()],
        errors=[BAR_SIGMAS * one.stderr for one in places.values()],
    )
    decays = {f"distance {distance}": whole, f"distance {distance - 2}": part}
    facts = {
        "data qubits": ", ".join(code.qubits[at] for at in code.data),
        "ancillas": ", ".join(dict.fromkeys(code.qubits[check.ancilla] for check in code.checks)),
        "caution": _ONE_KIND,
    }
    busiest = max(places, key=lambda name: places[name].value)
    hints = dict.fromkeys(
        estimates, f"The parity of {busiest} changes most often, in {places[busiest].value:.0%} of rounds."
    )
    figures: list[Figure] = [decay_plot("Logical memory", "rounds", "1 − 2 × logical error", decays), bars]
    return Analysis(estimates, hints, figures, facts, {"detection_fractions": places})


def _bulk(depths: np.ndarray) -> np.ndarray:
    """How many rounds [depth] count for the detection fraction: all but the first, which follows no other."""
    return depths - 1.0


def _decoded(plan: Plan, counts: Counts, code: Code) -> tuple[np.ndarray, np.ndarray]:
    """For the code's own circuits: their logical errors [circuit], and bulk detections [circuit, check], per shot."""
    from pytest_qbench.protocols.repetition_code.decoding import failures, reweighted

    failed, detected = np.zeros(len(counts)), np.zeros((len(counts), len(code.checks)))
    usual = ChipErrors.typical(Topology.of(code.qubits, plan.circuits.couplers), MidCircuitSupport(measure_us=1.0))
    for depth, rounds in enumerate(plan.meta["depths"]):
        chosen = np.flatnonzero((plan["depth"] == depth) & (plan["shortened"] == code.shortened))
        circuit, names = code.stim_circuit(rounds)
        own = counts.take(chosen).on(names)
        events, flips = circuit.compile_m2d_converter().convert(
            measurements=own.bits.astype(bool),
            sweep_bits=plan["prepared"][chosen][own.circuit, : circuit.num_sweep_bits],
            separate_observables=True,
        )
        model = reweighted(_noisy(circuit, code, usual)[1], events, own.weights)
        failed[chosen] = own.mean(failures(model, events, flips[:, 0]))
        for check, bulk in enumerate(events.reshape(len(events), rounds + 1, len(code.checks))[:, 1:-1].sum(axis=1).T):
            detected[chosen, check] = own.mean(bulk)
    return failed, detected


def _noisy(circuit: Any, code: Code, errors: ChipErrors) -> tuple[Any, Any]:
    """The Stim circuit with these errors, and its error model."""
    from pytest_qbench.protocols.estimators.stim_noise import with_noise
    from pytest_qbench.protocols.repetition_code.decoding import error_model

    noisy = with_noise(circuit, errors, dict(enumerate(code.qubits)))
    return noisy, error_model(noisy)


def _per_round(decay: Decay) -> Estimate:
    return decay.resamples.estimate((1 - decay.rate) / 2, problem=decay.problem)


def _suppression(resamples: Resamples, whole: Decay, part: Decay) -> Estimate:
    """Where the longer code hardly errs, only a lower end is known."""
    longer, shorter = _per_round(whole), _per_round(part)
    if problem := first_problem(whole, part):
        return Estimate.missing(problem)
    if longer.value > DENOMINATOR_SIGMAS * longer.stderr:
        return resamples.estimate((1 - part.rate) / (1 - whole.rate))
    if shorter.low <= 0:
        return Estimate.missing("too few logical errors to compare the distances")
    ends = zip(
        (shorter.value, shorter.low, shorter.high),
        (max(longer.value, longer.stderr), longer.high, longer.low),
        strict=True,
    )
    value, low, high = (
        min(above / max(below, 1e-12), MOST_SUPPRESSION) if below > 0 else MOST_SUPPRESSION for above, below in ends
    )
    return replace(shorter, value=value, stderr=(value - min(low, value)) / 2, low=min(low, value), high=high)


def predict(plan: Plan, case: Case, errors: ChipErrors) -> dict[str, Estimate]:
    """From the same experiment in Stim, with independent errors of these sizes. The intervals are its sampling's."""
    from pytest_qbench.protocols.repetition_code.decoding import failures

    code, depths = code_of(plan), np.array(plan.meta["depths"])
    failed, detected = [], []
    for rounds in depths.tolist():
        noisy, model = _noisy(code.stim_circuit(rounds)[0], code, errors)
        events, flips = noisy.compile_detector_sampler(seed=rounds).sample(_PREDICTED_SHOTS, separate_observables=True)
        failed.append(failures(model, events, flips[:, 0]).reshape(_PREDICTED_BLOCKS, -1).mean(axis=1))
        bulk = events.reshape(_PREDICTED_BLOCKS, -1, rounds + 1, len(code.checks))[:, :, 1:-1]
        detected.append(bulk.sum(axis=2).mean(axis=(1, 2)))
    depth, block = np.divmod(np.arange(len(depths) * _PREDICTED_BLOCKS), _PREDICTED_BLOCKS)
    resamples = Resamples(block, resolution=1 / (depths.std() * len(depths) * _PREDICTED_SHOTS))
    found = {
        "logical_error_per_round": _per_round(
            fit_decay(resamples, depths, resamples.means(1 - 2 * np.ravel(failed), depth))
        ),
        "detection_fraction": resamples.estimate(
            resamples.sums(np.ravel(detected)) / resamples.sums(_bulk(depths)[depth])
        ),
    }
    return {name: one for name, one in found.items() if math.isfinite(one.value)}
