"""Add causes to a judged run."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Pair, place_name
from pytest_qbench.diagnosis.bookkeeping import broken_bookkeeping
from pytest_qbench.diagnosis.broken import (
    Broken,
    bad_job,
    dead_couplers,
    faulty_lines,
    garbled,
    misreading,
    shifted_results,
    short_lived,
    uncalibrated_parts,
)
from pytest_qbench.diagnosis.composites import (
    cause_of_untested_pairs,
    is_of_untested_pairs,
    on_this_device,
    with_pairs_it_blurs,
)
from pytest_qbench.diagnosis.drive import (
    cause_of_fault,
    clear_faults,
    fault_causes,
    is_far_off,
    is_of_a_fault,
    is_side_effect,
    with_its_rival,
)
from pytest_qbench.diagnosis.evidence import Evidence, of_unitary_circuits, read_evidence
from pytest_qbench.diagnosis.examination import Examination, examine, only_judged, probed_places
from pytest_qbench.diagnosis.explain import explain
from pytest_qbench.diagnosis.mid_circuit import follows_from, is_mid_circuit, mid_circuit_causes
from pytest_qbench.diagnosis.nonlinearity import nonlinearities
from pytest_qbench.diagnosis.predictions import with_predictions
from pytest_qbench.diagnosis.shared import merged
from pytest_qbench.diagnosis.suspects import Standard, Suspects
from pytest_qbench.diagnosis.symptoms import Symptom, symptoms_of, tests_of
from pytest_qbench.diagnosis.wording import cause_of, cost_of
from pytest_qbench.errors import StorageError
from pytest_qbench.execution.journal import Journal
from pytest_qbench.measuring.measurement import Shared
from pytest_qbench.measuring.usable import Parts
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.storage.causes import Cause, CauseKind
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
    shared: Shared | None = None,
) -> RunRecord:
    """A copy of the record with its causes, its close calls, its avoidable errors and its model.

    Args:
        record: A run that has its verdict.
        journal: Its circuits and counts.
        registry: Its benchmarks.
        budget: The one that it was judged by.
        baseline: The run that it was compared with, if that is at hand.
        keep: Gets the fitted chip.
        shared: What its measurements have worked out already.
    """
    evidence = read_evidence(journal, record, registry, shared)
    inquiry = _Inquiry([] if record.accepted else symptoms_of(record, evidence, registry))
    changes: dict[str, object] = {"improvements": [], "model": {}}
    inquiry.add(broken_bookkeeping(inquiry.open, surely=True))
    if any(metric.unreliable for metric in record.metrics):  # a fit would only blame qubits for it
        inquiry.causes += _unexplained(inquiry.open, [], None, budget)
    else:
        unitary = of_unitary_circuits(evidence)
        found = examine(unitary, record, stored_chip(record, journal))
        if keep and found.model:
            keep(found.model)
        suspects = _suspects(found, unitary, inquiry.open, record, budget)
        _find_causes(inquiry, found, suspects, record, budget, baseline)
        named = {cause.value for cause in inquiry.causes if cause.kind == "bad_job"}
        notes = [
            f"{bad_job(number)[0].finding} Consider a new run." for number in found.bad_jobs if number not in named
        ]
        changes = {
            "improvements": _improvements(suspects, record, budget) if suspects and record.accepted else [],
            "model": in_brief(found.model) if found.model else {},
            "notes": list(dict.fromkeys([*record.notes, *notes])),
        }
    measured = record.device.topology.restricted({qubit for one in record.measurements for qubit in one.qubits})
    explained = {test for cause in inquiry.causes for test in cause.explains}
    changes["diagnosis"] = merged(on_this_device(inquiry.causes, record.device), measured)
    changes["close_calls"] = [one.close_call() for one in inquiry.open if one.metric.test_id not in explained]
    record = record.model_copy(update=changes)
    record.usable = Parts(record).usable()
    return (
        record if any(metric.unreliable for metric in record.metrics) else with_predictions(record, evidence, registry)
    )


class _Inquiry:
    """The `causes` so far, and the symptoms that are still `open`."""

    def __init__(self, symptoms: list[Symptom]) -> None:
        self.open, self.causes = symptoms, list[Cause]()

    def add(self, *causes: Cause | None) -> None:
        self.causes += filter(None, causes)
        explained = {test for cause in self.causes for test in cause.explains}
        self.open = [symptom for symptom in self.open if symptom.metric.test_id not in explained]

    def extend(self, kind: CauseKind, symptoms: Sequence[Symptom]) -> None:
        """Let the first cause of that kind, if there is one, explain these too."""
        if cause := next((cause for cause in self.causes if cause.kind == kind), None):
            cause.explains = list(dict.fromkeys([*cause.explains, *tests_of(symptoms)]))
            self.add()

    def try_each(self, broken: Iterable[Broken]) -> None:
        """Each is a cause only if it explains something."""
        for cause, explains in broken:
            if own := [symptom for symptom in self.open if explains(symptom)]:
                self.add(cause.model_copy(update={"explains": tests_of(own)}))


def _find_causes(
    inquiry: _Inquiry,
    found: Examination,
    suspects: Suspects | None,
    record: RunRecord,
    budget: Budget,
    baseline: RunRecord | None,
) -> None:
    """From what could spoil most to what could spoil least, so that a cause's rivals have had their turn."""
    every = list(inquiry.open)
    inquiry.try_each(_broken_parts(record, found))
    held_back, untested = (list(filter(is_own, inquiry.open)) for is_own in (is_mid_circuit, is_of_untested_pairs))
    inquiry.open = [symptom for symptom in inquiry.open if symptom not in (*held_back, *untested)]
    faults = [] if found.bad_jobs else clear_faults(record, budget)
    faults = [one for one in faults if not is_far_off(found.model, one[1].qubits)]
    # A ZZ between qubits that are probed side by side passes for faults of both, so the model has its turn first.
    tied = {qubit for pair in found.tied for qubit in pair}
    postponed = [(share, one) for share, one in faults if len(one.qubits) == 1 and one.qubits[0] in tied]
    postponed += [fault for fault in faults if is_side_effect(fault[1], record.device) and fault not in postponed]
    faults = [fault for fault in faults if fault not in postponed]
    inquiry.add(*fault_causes([(share, one) for share, one in faults if len(one.qubits) == 1], inquiry.open))
    # A pair is measured with its qubits' pulses, so what is found of it counts only where those are good.
    doubtful = {
        symptom.metric.qubits[0]
        for symptom in inquiry.open
        if symptom.metric.quantity in ("prx_infidelity", "idle_infidelity") and not (symptom.close or symptom.regressed)
    }
    if found.model:
        couplers = [pair for pair in record.device.couplers if found.model.has_data(pair) and doubtful.isdisjoint(pair)]
        inquiry.try_each(dead_couplers(found.model, couplers))
    of_pairs = [(share, one) for share, one in faults if len(one.qubits) == 2 and doubtful.isdisjoint(one.qubits)]
    inquiry.add(*fault_causes(of_pairs, inquiry.open))
    inquiry.try_each([garbled()])
    if suspects:
        modelled = [symptom for symptom in inquiry.open if not is_of_a_fault(symptom)]
        earlier, unmodelled = from_brief(baseline) if baseline else None, [] if found.probed else found.tied
        fitted = _fitted_causes(suspects, modelled, earlier, unmodelled)
        fitted = [with_pairs_it_blurs(cause, inquiry.open, record.device) for cause in fitted]
        inquiry.add(*(_with_what_it_blurs(with_its_rival(cause, record), inquiry.open) for cause in fitted))
    inquiry.add(*fault_causes(postponed, inquiry.open))
    inquiry.add(*_misreadings(inquiry.open, record, is_probed=found.probed))
    # A check of the run has no number if the qubits that it must read cannot be read.
    unmade = [one for one in inquiry.open if one.metric.about == "run" and one.metric.value is None]
    inquiry.extend("readout", unmade)
    decayed = [one for one in inquiry.open if one.metric.quantity == "t1" and one.metric.verdict == "fail"]
    inquiry.add(*(short_lived(one) for one in decayed if one.metric.sound and one.metric.min))
    inquiry.add(broken_bookkeeping(inquiry.open, surely=False))
    _add_mid_circuit_causes(inquiry, held_back, record)
    unexplained = _unexplained(inquiry.open, found.tied, found.model, budget)
    inquiry.causes += [with_its_rival(one, record) for one in unexplained]
    for symptom in untested:
        inquiry.open.append(symptom)
        if cause := cause_of_untested_pairs(symptom, inquiry.causes, every):
            cause.explains.append(symptom.metric.test_id)
            inquiry.causes += [] if any(cause is known for known in inquiry.causes) else [cause]


def _misreadings(symptoms: list[Symptom], record: RunRecord, *, is_probed: bool) -> Iterator[Cause]:
    """Readouts that are bad, where the model has named nothing.

    It cannot tell a warm qubit from a misread one, and so misses a small change of their sum. Nor does it suspect a
    readout that is like the others and within the budget, although a limit of its own may ask for more.
    """
    pulsed = {metric.qubits for metric in record.metrics if metric.quantity == "prx_infidelity"}
    doubtful = {one.metric.qubits for one in symptoms if one.metric.quantity == "prx_infidelity"}
    for one in (one for one in symptoms if one.metric.quantity == "readout_error"):
        place, has_failed = one.metric.qubits, one.metric.verdict == "fail"
        if is_probed and one.regressed:
            yield misreading(one, is_probed=True)
        elif has_failed and not (is_probed and place in doubtful):
            yield misreading(one, is_probed=is_probed and place in pulsed)


def _add_mid_circuit_causes(inquiry: _Inquiry, symptoms: list[Symptom], record: RunRecord) -> None:
    """One test holds all of a qubit's figures. So each is accounted for by itself, and hides no other."""
    for cause in inquiry.causes:
        following = [symptom for symptom in symptoms if follows_from(cause, symptom, record)]
        cause.explains = list(dict.fromkeys([*cause.explains, *tests_of(following)]))
        symptoms = [symptom for symptom in symptoms if symptom not in following]
    inquiry.open = sorted([*symptoms, *inquiry.open], key=lambda symptom: len(symptom.metric.qubits))
    found = [(cause, list(filter(explains, inquiry.open))) for cause, explains in mid_circuit_causes(symptoms, record)]
    inquiry.add(*(cause.model_copy(update={"explains": tests_of(own)}) for cause, own in found))


def _with_what_it_blurs(cause: Cause, symptoms: Sequence[Symptom]) -> Cause:
    """Probes of other faults lose their contrast on a bad part, or on a bad neighbour."""
    blurred = [
        symptom
        for symptom in symptoms
        if is_of_a_fault(symptom) and not set(cause.qubits).isdisjoint(symptom.metric.qubits)
    ]
    return cause.model_copy(update={"explains": list(dict.fromkeys([*cause.explains, *tests_of(blurred)]))})


def stored_chip(record: RunRecord, journal: Journal) -> ChipFit | None:
    """The fit that came with a stored result, if it can be read. A run that is resumed has new data, and so none."""
    with contextlib.suppress(StorageError):
        return read_chip(journal.folder) if record.model else None
    return None


def _broken_parts(record: RunRecord, found: Examination) -> Iterator[Broken]:
    yield from uncalibrated_parts(record)
    if found.mute and (places := found.responses.shift()):
        yield shifted_results(places)
    yield from map(bad_job, found.bad_jobs)
    yield from faulty_lines(found.responses, found.mute)


def _suspects(
    found: Examination,
    evidence: Sequence[Evidence],
    symptoms: Sequence[Symptom],
    record: RunRecord,
    budget: Budget,
) -> Suspects | None:
    if not (model := found.model):
        return None
    any_angle = {one.experiment.benchmark for one in evidence if one.use.any_angle}
    bent = {qubit for symptom in symptoms if symptom.metric.benchmark in any_angle for qubit in symptom.metric.qubits}
    bends = nonlinearities(evidence, model.parameters, bent, found.bad_jobs) if bent else {}
    return Suspects(model, record.device.topology, budget, bends, only_judged(record))


def _fitted_causes(
    suspects: Suspects, symptoms: list[Symptom], baseline: ChipFit | None, unmodelled: Sequence[Pair]
) -> list[Cause]:
    """The causes that the model names, the costliest first.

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
    causes: dict[tuple[object, Place], Cause] = {}
    for suspect, own in parts.items():
        earlier = causes.get((suspect.source, suspect.place))
        tests = [*(earlier.explains if earlier else []), *tests_of(own)]
        causes[suspect.source, suspect.place] = cause_of(suspect, suspects, list(dict.fromkeys(tests)))
    return sorted(causes.values(), key=lambda cause: -(cause.cost or 0))


def _improvements(suspects: Suspects, record: RunRecord, budget: Budget) -> list[Cause]:
    if record.recheck:  # it stops as soon as it has its verdict, which is too soon for small errors
        return []
    probed = probed_places(record)
    found = suspects.against("zero", [place for place in suspects.places if place in probed])
    by_source = defaultdict(list)  # a wide chip has hundreds, and only each source's strongest can be the costliest
    for suspect in sorted(found, key=lambda one: -abs(one.strength.value)):
        by_source[suspect.source].append(suspect)
    avoidable = [
        one for source, own in by_source.items() if source.kind != "unexplained" for one in own[: 2 * _IMPROVEMENTS]
    ]
    avoidable.sort(key=lambda suspect: -cost_of(suspect, suspects))
    causes = [cause_of(suspect, suspects) for suspect in avoidable[:_IMPROVEMENTS]]
    causes = on_this_device(causes, record.device)
    causes += [cause_of_fault(metric) for _, metric in clear_faults(record, budget)]
    return sorted(causes, key=lambda cause: -(cause.cost or 0))[:_IMPROVEMENTS]


def _unexplained(
    symptoms: list[Symptom], tied: Sequence[Pair], model: ChipFit | None, budget: Budget
) -> Iterator[Cause]:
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
                explains=tests_of(own),
            )
            symptoms = [symptom for symptom in symptoms if symptom not in own]
    while troubled := next((one for one in symptoms if not one.close or _scatter(model, one.metric.qubits)), None):
        place = troubled.metric.qubits
        own = [symptom for symptom in symptoms if set(place) <= set(symptom.metric.qubits)]
        advice = "See these tests' figures in the report."
        if ratio := _scatter(model, place):
            advice = f"Its data scatter {ratio:.1f} times as much as shot noise, as when something jumps. {advice}"
        finding = f"Nothing that the model knows explains the trouble on {place_name(place)}."
        if not ratio and all(_is_within_budget(symptom, budget) for symptom in own):
            finding = f"{place_name(place)} is within the budget, but its own limit asks for more."
            advice = "Put the stricter figure into the threshold file's [budget], to learn what takes most of it."
        yield Cause(kind="unexplained", qubits=place, finding=finding, advice=advice, explains=tests_of(own))
        symptoms = [symptom for symptom in symptoms if symptom not in own]


def _is_within_budget(symptom: Symptom, budget: Budget) -> bool:
    """Whether it is a gate's error that only a limit stricter than the budget turns down."""
    lines = {"prx_infidelity": budget.one_qubit_infidelity, "cz_infidelity": budget.cz_infidelity}
    metric = symptom.metric.in_unit("")
    line = lines.get(metric.quantity)
    return bool(line and metric.sound and not symptom.regressed and (metric.high or 0.0) < line)


def _scatter(model: ChipFit | None, place: Place) -> float | None:
    """By what factor a qubit's or coupler's data scatter more than shot noise, if that is unusual."""
    misfit = model.misfit(place) if model and model.has_data(place) else None
    return math.sqrt(misfit.ratio) if misfit and misfit.ratio > _UNUSUAL_MISFIT and misfit.sigmas > 5 else None
