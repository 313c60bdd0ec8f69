"""Causes that lie in how jobs are run, and in no qubit."""

from collections.abc import Sequence

from pytest_qbench.diagnosis.symptoms import Symptom, tests_of
from pytest_qbench.measuring.joint import checks_of_the_run
from pytest_qbench.storage.causes import Cause, CauseKind

# By the quantity of the check: the kind of cause, and what a firmware engineer would look at.
_ADVICE: dict[str, tuple[CauseKind, str]] = {
    "results_order": (
        "results_order",
        "Look at how results are matched to circuits: buffer indices, the order of replies, and any cache. "
        "If only large jobs go wrong, lower max_circuits in the profile's [jobs].",
    ),
    "spoilt_shots": (
        "results_order",
        "Look at the size of the acquisition buffer and of the shot counter, "
        "or lower max_shots_per_circuit in the profile's [jobs].",
    ),
    "repeated_shots": (
        "repeated_shots",
        "Look at the acquisition's trigger and buffer, at any averaging, and at any cache of results.",
    ),
    "truncated": (
        "truncated",
        "Look at the sequencer's instruction and waveform memory: a circuit that does not fit must be refused.",
    ),
    "recompiled": (
        "recompiled",
        "Turn the provider's compiler off, in the profile's [run_options] or in the backend: optimization_level=0 or "
        "skip_transpilation in Qiskit, verbatim = true on Braket. Whatever compiles must keep the barriers.",
    ),
    "delays": (
        "delays",
        "Look at the unit, rounding and range of delays in the compiler and the sequencer, "
        "and at whether the stated pulse length is the true one.",
    ),
}


def broken_bookkeeping(symptoms: Sequence[Symptom], *, surely: bool) -> Cause | None:
    """The first check of the run that has failed or, unless it must `surely` have, that is in doubt.

    It explains the other checks, and every figure that it has made unreliable.
    """
    checks = checks_of_the_run(symptom.metric for symptom in symptoms)
    if not checks or (surely and checks[0].verdict != "fail") or not (finding := checks[0].hint):
        return None
    check, (kind, advice) = checks[0], _ADVICE[checks[0].quantity]
    own = [symptom for symptom in symptoms if symptom.metric.unreliable or symptom.metric.about == "run"]
    spoilt = any(symptom.metric.unreliable for symptom in own)
    return Cause(
        kind=kind,
        value=check.value,
        low=check.low,
        high=check.high,
        finding=finding,
        advice=advice,
        outlook="Until then the figures that rest on such circuits are unreliable, and no qubit is blamed."
        if spoilt
        else "",
        explains=tests_of(own),
    )
