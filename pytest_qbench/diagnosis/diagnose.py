"""Add causes to a judged run."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Pair, place_name
from pytest_qbench.diagnosis.broken import Broken, bad_job, dead_couplers, faulty_lines, misreading, uncalibrated_parts
from pytest_qbench.diagnosis.evidence import Evidence, read_evidence
from pytest_qbench.diagnosis.examination import Examination, examine
from pytest_qbench.diagnosis.explain import explain
from pytest_qbench.diagnosis.nonlinearity import nonlinearities
from pytest_qbench.diagnosis.suspects import Standard, Suspects
from pytest_qbench.diagnosis.symptoms import Symptom, symptoms_of
from pytest_qbench.diagnosis.wording import cause_of, cost_of
from pytest_qbench.errors import StorageError
from pytest_qbench.execution.journal import Journal
from pytest_qbench.measuring.usable import Parts
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.storage.causes import Cause
from pytest_qbench.storage.chip_file import from_brief, in_brief, read_chip
from pytest_qbench.storage.record import RunRecord

_IMPROVEMENTS = 3
_UNUSUAL_MISFIT = 4.0  # χ² per degree of freedom


def diagnosed(
    record: RunRecord,
    journal: Journal,
    registry: Registry,
    budget: Budget,
    baseline: RunRecord | None,
    keep: Callable[[ChipFit], None] | None = None,
) -> RunRecord:
    """A copy of the record with its causes, its close calls, its avoidable errors and its model.

    Args:
        record: A run that has its verdict.
        journal: Its circuits and counts.
        registry: Its benchmarks.
        budget: The one that it was judged by.
        baseline: The run that it was compared with, if that is at hand.
        keep: Gets the fitted chip.
    """
    evidence = read_evidence(journal, record, registry)
    found = examine(list(evidence.values()), record.device, stored_chip(record, journal))
    if keep and found.model:
        keep(found.model)
    open_ = [] if record.accepted else symptoms_of(record, evidence, registry)
    causes = []
    for cause, explains in _broken_parts(record, found):
        if own := [symptom for symptom in open_ if explains(symptom)]:
            causes.append(cause.model_copy(update={"explains": _tests(own)}))
            open_ = [symptom for symptom in open_ if symptom not in own]
    improvements = []
    if found.model:
        suspects = _suspects(found, found.model, list(evidence.values()), open_, record, budget)
        fitted, open_ = _fitted_causes(
            suspects, open_, from_brief(baseline) if baseline else None, [] if found.probed else found.tied
        )
        causes += fitted
        improvements = _improvements(suspects) if record.accepted else []
    misread = [one for one in open_ if one.metric.quantity == "readout_error" and one.metric.verdict == "fail"]
    for symptom in [] if found.probed else misread:
        causes.append(misreading(symptom))
        open_.remove(symptom)
    causes += _unexplained(open_, found.tied, found.model)
    explained = {test for cause in causes for test in cause.explains}
    unseen = [
        number
        for number in found.bad_jobs
        if not any(cause.kind == "bad_job" and cause.value == number for cause in causes)
    ]
    record = record.model_copy(
        update={
            "diagnosis": causes,
            "close_calls": [symptom.close_call() for symptom in open_ if symptom.metric.test_id not in explained],
            "improvements": improvements,
            "model": in_brief(found.model) if found.model else {},
            "notes": list(
                dict.fromkeys(
                    [*record.notes, *(f"{bad_job(number)[0].finding} Consider a new run." for number in unseen)]
                )
            ),
        }
    )
    record.usable = Parts(record).usable()
    return record


def stored_chip(record: RunRecord, journal: Journal) -> ChipFit | None:
    """The fit that came with a stored result, if it can be read. A run that is resumed has new data, and so none."""
    with contextlib.suppress(StorageError):
        return read_chip(journal.folder) if record.model else None
    return None


def _broken_parts(record: RunRecord, found: Examination) -> Iterator[Broken]:
    yield from uncalibrated_parts(record)
    yield from map(bad_job, found.bad_jobs)
    yield from faulty_lines(found.responses, found.mute)
    if found.model:
        yield from dead_couplers(found.model, list(filter(found.model.has_data, record.device.couplers)))


def _suspects(
    found: Examination,
    model: ChipFit,
    evidence: Sequence[Evidence],
    symptoms: Sequence[Symptom],
    record: RunRecord,
    budget: Budget,
) -> Suspects:
    any_angle = {one.experiment.benchmark for one in evidence if one.use.any_angle}
    bent = {qubit for symptom in symptoms if symptom.metric.benchmark in any_angle for qubit in symptom.metric.qubits}
    bends = nonlinearities(evidence, model.parameters, bent, found.bad_jobs) if bent else {}
    return Suspects(model, record.device.topology, budget, bends)


def _fitted_causes(
    suspects: Suspects, symptoms: list[Symptom], baseline: ChipFit | None, unmodelled: Sequence[Pair]
) -> tuple[list[Cause], list[Symptom]]:
    """The causes that the model names, the costliest first, and the symptoms that they leave.

    Pairs that are tied in a way that is `unmodelled` have spoilt their qubits' parameters, which are not blamed.
    """
    modelled = [
        symptom
        for symptom in symptoms
        if symptom.forecast and all(suspects.model.has_data((qubit,)) for qubit in symptom.metric.qubits)
    ]
    involved = {qubit for symptom in modelled for qubit in symptom.metric.qubits}
    spoilt = {qubit for pair in unmodelled for qubit in pair}
    places = [place for place in suspects.places if not involved.isdisjoint(place) and spoilt.isdisjoint(place)]
    standards: list[Standard] = ["peers", "budget"]
    if baseline and any(symptom.regressed for symptom in modelled):
        standards.append("baseline")
    candidates = [suspect for standard in standards for suspect in suspects.against(standard, places, baseline)]
    parts = explain(modelled, candidates, suspects.figures)
    # One source may have been chosen twice, by two standards. It is one cause, with the later and larger repair.
    merged: dict[tuple[object, Place], Cause] = {}
    for suspect, own in parts.items():
        earlier = merged.get((suspect.source, suspect.place))
        tests = [*(earlier.explains if earlier else []), *_tests(own)]
        merged[suspect.source, suspect.place] = cause_of(suspect, suspects, list(dict.fromkeys(tests)))
    explained = {symptom.metric.test_id for own in parts.values() for symptom in own}
    return sorted(merged.values(), key=lambda cause: -(cause.cost or 0)), [
        symptom for symptom in symptoms if symptom.metric.test_id not in explained
    ]


def _improvements(suspects: Suspects) -> list[Cause]:
    avoidable = [
        suspect for suspect in suspects.against("zero", suspects.places) if suspect.source.kind != "unexplained"
    ]
    avoidable.sort(key=lambda suspect: -cost_of(suspect, suspects))
    return [cause_of(suspect, suspects) for suspect in avoidable[:_IMPROVEMENTS]]


def _unexplained(symptoms: list[Symptom], tied: Sequence[Pair], model: ChipFit | None) -> Iterator[Cause]:
    """One for each smallest place in trouble, with the wider symptoms that hold it. Those must come later.

    A close call is no trouble by itself, unless its interval is wide because the place's data scatter.
    """
    for pair in tied:
        if own := [symptom for symptom in symptoms if not set(pair).isdisjoint(symptom.metric.qubits)]:
            finding = f"{' and '.join(pair)} err together, although no coupler joins them."
            yield Cause(
                kind="unexplained",
                qubits=pair,
                finding=finding,
                advice="It may be a ZZ, which the health level measures.",
                explains=_tests(own),
            )
            symptoms = [symptom for symptom in symptoms if symptom not in own]
    while troubled := next((one for one in symptoms if not one.close or _scatter(model, one.metric.qubits)), None):
        place = troubled.metric.qubits
        own = [symptom for symptom in symptoms if set(place) <= set(symptom.metric.qubits)]
        advice = "See these tests' figures in the report."
        if ratio := _scatter(model, place):
            advice = f"Its data scatter {ratio:.1f} times as much as shot noise, as when something jumps. {advice}"
        finding = f"Nothing that the model knows explains the trouble on {place_name(place)}."
        yield Cause(kind="unexplained", qubits=place, finding=finding, advice=advice, explains=_tests(own))
        symptoms = [symptom for symptom in symptoms if symptom not in own]


def _scatter(model: ChipFit | None, place: Place) -> float | None:
    """By what factor a qubit's or coupler's data scatter more than shot noise, if that is unusual."""
    misfit = model.misfit(place) if model and model.has_data(place) else None
    return math.sqrt(misfit.ratio) if misfit and misfit.ratio > _UNUSUAL_MISFIT and misfit.sigmas > 5 else None


def _tests(symptoms: Iterable[Symptom]) -> list[str]:
    return list(dict.fromkeys(symptom.metric.test_id for symptom in symptoms))
