"""From the three ensembles' polarizations to the process fidelity."""

import math
from functools import partial

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.errors import InputError
from pytest_qbench.protocols.estimators.leakage import leakage_of
from pytest_qbench.protocols.interface.benchmark import Analysis, resamples_of
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.figures import BAR_SIGMAS, Bars
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.decay import DENOMINATOR_SIGMAS
from pytest_qbench.stats.estimate import NO_SIGNAL, Estimate


def circuits_needed(width: int, polarization: float, precision: float, risk: float = 0.05) -> int:
    """Eq. 47: circuits per ensemble that reach a relative `precision`, except with the chance `risk`, at worst.

    `polarization` is the smallest of the three ensembles'. The paper's α is precision / 2, and (1 − δ)³ is 1 − risk.
    """
    if not (polarization > 0 and precision > 0 and 0 < risk < 1):
        raise InputError("a sample size needs a signal, a precision above 0 and a risk between 0 and 1")
    delta = 1 - (1 - risk) ** (1 / 3)
    return math.ceil(9 / 8 / (1 - 4.0**-width) ** 2 * math.log(2 / delta) / (precision / 2 * polarization) ** 2)


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """The fidelity as given and twirled. Both are missing unless M₂ and M₃, the divisors, have a clear signal."""
    width, meta = len(case.qubits), plan.meta
    resamples = resamples_of(plan, counts)
    means = resamples.means(counts.flipped(plan["target"]).polarizations(), plan["ensemble"])
    errors = resamples.stderr(means)
    as_given, twirled, spam = means.T
    if (means[0, 1:] > DENOMINATOR_SIGMAS * errors[1:]).all() and (means[:, 1:] > 0).all():
        fidelity, with_twirl = (
            resamples.estimate(1 - (1 - 4.0**-width) * (1 - polarization))
            for polarization in (as_given / np.sqrt(twirled * spam), np.sqrt(twirled / spam))
        )
        if meta["czs"]:
            # M₃ holds the circuit no times, and the others twice.
            mirrored, steps = (plan["ensemble"] < 2).astype(int), min(meta["layers"], meta["czs"])
            leakage = leakage_of(resamples, counts, 1 - 2.0 * plan["target"], mirrored, np.array([0, 2]), steps)
            fidelity, with_twirl = (
                one.allowing_excess(abs(one.value) * leakage.process_excess) for one in (fidelity, with_twirl)
            )
    else:
        where = "in the mirrored circuit" if spam[0] > DENOMINATOR_SIGMAS * errors[2] else "after readout alone"
        fidelity = with_twirl = Estimate.missing(f"{NO_SIGNAL} {where}")
    estimates = {"process_fidelity": fidelity, "twirled_fidelity": with_twirl}
    gate_counts = {"cz": meta["czs"], "prx": meta["pulses"], "layers": meta["layers"], "swaps": meta["swaps"]}
    figure = Bars(
        title="Mirror circuits",
        y_label="effective polarization",
        labels=["as given", "twirled", "readout only"],
        values=means[0],
        errors=BAR_SIGMAS * errors,
    )
    facts = {
        "layout": ", ".join(f"{wire} → {qubit}" for wire, qubit in meta["layout"].items()),
        "gates that ran": "{cz} CZ (with {swaps} added SWAP), {prx} PRX, in {layers} layers".format(**gate_counts),
    }
    notes = [f"mcfe {case.name}: {note}." for note in plan.tables.get("note", ())]
    predicted = float(plan.tables["predicted"][0]) if "predicted" in plan.tables else None
    if predicted is not None:
        facts["predicted fidelity"] = f"{predicted:.3f}, from run {plan.tables['predicted_from'][0]}"
    names, values = (plan.tables.get(key, np.zeros(0)).tolist() for key in ("parameters", "values"))
    if parameters := dict(zip(names, values, strict=True)):
        facts["free parameters"] = ", ".join(f"{name} = {value:g}" for name, value in parameters.items())
    details = {
        "parameters": parameters,
        "predicted_fidelity": predicted,
        "layout": meta["layout"],
        "gate_counts": gate_counts,
        "circuits_needed": partial(circuits_needed, width, float(means[0].min())),
    }
    hints = dict.fromkeys(estimates, _hint(plan, fidelity, with_twirl))
    expected = {} if predicted is None else {"process_fidelity": predicted}
    return Analysis(estimates, hints, [figure], facts, details, notes=notes, predicted=expected)


def _hint(plan: Plan, fidelity: Estimate, twirled: Estimate) -> str:
    if fidelity.high < twirled.low:
        return f"Coherent errors add up: twirled, its fidelity would be {twirled.value:.2f}."
    couplers = [place_name(pair) for pair in plan.circuits.couplers]
    return (
        f"It ran {plan.meta['czs']} CZs, on {', '.join(couplers[:6])}{', …' * (len(couplers) > 6)}." if couplers else ""
    )
