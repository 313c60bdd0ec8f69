"""One decay per Pauli or pair of Paulis, and from the eigenvalues the error rates."""

from dataclasses import replace

import numpy as np

from pytest_qbench.circuits.cliffords import CZ_IMAGE
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.paulis import commutation, labels, pauli_index, subsets
from pytest_qbench.protocols.estimators.leakage import leakage_of
from pytest_qbench.protocols.interface.benchmark import Analysis, resamples_of
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.figures import Bars, decay_plot
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.decay import first_problem, fit_decay
from pytest_qbench.stats.estimate import Estimate, largest
from pytest_qbench.stats.resample import ratio


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """Fit an eigenvalue for each class of Paulis, and transform these into error rates per cycle."""
    width, depths = len(case.qubits), np.array(plan.meta["depths"])
    paulis = np.arange(4**width)
    # A class is a Pauli together with what the gate turns it into. Class 0 is the identity.
    _, class_of = np.unique(np.minimum(paulis, CZ_IMAGE) if plan.meta["gate"] == "cz" else paulis, return_inverse=True)
    classes = class_of.max() + 1
    membership = np.eye(classes)[class_of]  # [Pauli, class]
    names = ["/".join(labels(width)[pauli] for pauli in paulis[class_of == index]) for index in range(1, classes)]
    resamples = resamples_of(plan, counts, per=depths.mean())
    seen = membership[_measured_paulis(plan, case)]  # [circuit, subset, class]
    columns = [counts.qubits.index(qubit) for qubit in case.qubits]
    parities = counts.on(case.qubits).flipped(plan["target"][:, columns]).parities()
    signal = resamples.sums(np.einsum("cs,csk->ck", parities, seen), plan["depth"])  # [resample, depth, class]
    hits = resamples.sums(seen.sum(axis=1), plan["depth"])
    decays = [fit_decay(resamples, depths, curve) for curve in np.moveaxis(ratio(signal, hits), -1, 0)[1:]]
    problem = first_problem(*decays)
    eigenvalues = np.column_stack([np.ones_like(decays[0].rate), *(decay.rate for decay in decays)])
    rates = eigenvalues[:, class_of] @ commutation(width) @ membership / 4**width  # [resample, class]
    # A pair's geometric mean lies below its arithmetic one, by at most this much in all.
    unresolved = float(np.nansum((membership.sum(axis=0) - 1) * (1 - eigenvalues[0]) ** 2)) / 4**width
    error_rates = {
        name: resamples.estimate(rate, systematic=unresolved, problem=problem)
        for name, rate in zip(names, rates.T[1:], strict=True)
    }
    total = resamples.estimate(1 - rates[:, 0], systematic=unresolved, problem=problem)
    if plan.meta["gate"] == "cz":
        leakage = leakage_of(resamples, counts, 1 - 2.0 * plan["target"], plan["depth"], depths)
        total = replace(total, high=total.high + leakage.process_excess)
    estimates = {
        "process_infidelity": total,
        "largest_error_rate": largest(list(error_rates.values())),
    }
    if np.isnan(rates[0, 0]):
        return Analysis(estimates)
    dominant = max(error_rates, key=lambda name: error_rates[name].value)
    shown = sorted(names, key=lambda name: -error_rates[name].value)[:15] if len(names) > 15 else names
    figure = Bars(
        title="Pauli error rates",
        y_label="chance per cycle",
        labels=shown,
        values=[error_rates[name].value for name in shown],
        errors=[error_rates[name].high - error_rates[name].value for name in shown],
    )
    fastest = sorted(zip(names, decays, strict=True), key=lambda named: round(float(named[1].rate[0]), 9))[:3]
    facts = {"largest error": _in_words(dominant, case.qubits)}
    if pairs := [name for name in names if "/" in name]:
        facts["learned singly"] = ", ".join(name for name in names if name not in pairs)
        facts["only as pairs"] = ", ".join(pairs)
    return Analysis(
        estimates,
        dict.fromkeys(estimates, _hint(case, dominant, error_rates[dominant], estimates["process_infidelity"])),
        [figure, decay_plot("The fastest decays", "cycles", "signal", dict(fastest))],
        facts,
        {
            "error_rates": error_rates,
            "eigenvalues": {name: decay.estimate() for name, decay in zip(names, decays, strict=True)},
        },
    )


def _measured_paulis(plan: Plan, case: Case) -> np.ndarray:
    """The Pauli [circuit, subset] whose decay each parity follows."""
    width = len(case.qubits)
    if "basis" in plan.columns:
        own = plan["basis"][:, [plan.circuits.qubits.index(qubit) for qubit in case.qubits]]
        generators = own[:, None] * np.eye(width, dtype=np.int8)
    else:
        generators = plan["stabilizers"]
    return np.bitwise_xor.reduce(pauli_index(generators)[:, None] * subsets(width), axis=-1)


def _in_words(name: str, qubits: tuple[str, ...]) -> str:
    def spelled(label: str) -> str:
        return " with ".join(
            f"{letter} on {qubit}" for letter, qubit in zip(label, qubits, strict=True) if letter != "I"
        )

    first, *others = sorted(name.split("/"), key=lambda label: -label.count("I"))
    return spelled(first) + "".join(f" (or {spelled(other)}, which a CZ turns it into)" for other in others)


def _hint(case: Case, name: str, rate: Estimate, total: Estimate) -> str:
    spread = rate.value < (0.5 if len(case.qubits) == 1 else 0.25) * total.value
    caveat = ", but none dominates" if spread else ""
    return f"The largest error is {_in_words(name, case.qubits)}, at {rate.value:.2%}{caveat}."
