"""Causes that need no parameter: a bad job, swapped lines, and parts that are dead or not calibrated."""

from collections.abc import Callable, Collection, Iterator, Sequence

from pytest_qbench.circuits.parts import Place, parts_text
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.diagnosis.drive import is_of_a_fault
from pytest_qbench.diagnosis.responses import Responses
from pytest_qbench.diagnosis.sources import READOUT, RELAXATION, in_words
from pytest_qbench.diagnosis.symptoms import Symptom
from pytest_qbench.inputs.names import plural
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.model.signal import GARBLED
from pytest_qbench.storage.causes import Cause
from pytest_qbench.storage.record import RunRecord

# A CZ that does nothing has an infidelity of 0.6, and one that scrambles everything 0.75.
_DEAD_FROM = 0.35
_RUN_AGAIN = "Run again; if it recurs, the quick level tries the largest jobs."

# A cause, and whether it explains a symptom.
Broken = tuple[Cause, Callable[[Symptom], bool]]


def bad_job(number: int) -> Broken:
    """The job of this number, whose counts were left out of the diagnosis."""
    cause = Cause(
        kind="bad_job",
        value=number,
        finding=f"The counts of job {number} disagree with those of the other jobs.",
        advice=f"{_RUN_AGAIN} The verdict rests on all counts; this diagnosis leaves that job's out.",
    )
    # The probes of the control stack have no model to show that their own jobs were good.
    return cause, lambda symptom: number in symptom.jobs or is_of_a_fault(symptom)


def garbled() -> Broken:
    """A bad job that no other can be compared with. What the model makes of its counts would only mislead."""
    cause = Cause(kind="bad_job", finding=f"{GARBLED.capitalize()}.", advice=_RUN_AGAIN)
    return cause, lambda symptom: symptom.metric.problem == GARBLED


def shifted_results(places: int) -> Broken:
    """Counts that come so many places late. Only a run without a check of its own for that gets here."""
    where = f"{plural(abs(places), 'place')} {'before' if places > 0 else 'after'}"
    cause = Cause(
        kind="results_order",
        value=places,
        finding=f"Each circuit returned the counts of the circuit {where} it.",
        advice="Look at how results are matched to circuits. The health level checks that.",
    )
    return cause, lambda symptom: bool(symptom.jobs)


def uncalibrated_parts(record: RunRecord) -> Iterator[Broken]:
    """Each part that the device did not offer, except for the couplers of such a qubit."""
    out = record.device.uncalibrated
    rest = parts_text(dict.fromkeys([*record.excluded, *out]))
    for place in out:
        if len(place) == 1 or not any((qubit,) in out for qubit in place):
            cause = Cause(
                kind="uncalibrated",
                qubits=place,
                finding=f"{place_name(place)} is not calibrated today.",
                advice=f"Calibrate it, or test the rest of the chip with --qbench-exclude={rest}.",
            )
            yield cause, lambda symptom, place=place: not symptom.jobs and set(place) <= set(symptom.metric.qubits)  # type: ignore[misc]


def faulty_lines(responses: Responses, mute: Collection[str]) -> Iterator[Broken]:
    """Each of the `mute` qubits, which their readout lines do not follow."""
    lines, named = {qubit: line for qubit, line in responses.lines().items() if qubit in mute}, set()
    for qubit, (followed, contrast) in lines.items():
        if followed:
            pair = tuple(sorted((qubit, followed), key=responses.qubits.index))
            mutual = lines.get(followed, (None,))[0] == qubit
            finding = (
                f"The readout lines of {' and '.join(pair)} are swapped."
                if mutual
                else f"{qubit}'s result follows what is prepared on {followed}."
            )
            cause = Cause(
                kind="readout_swap",
                qubits=pair,
                finding=finding,
                advice="Check their wiring, and the order of the bits in the results.",
            )
        elif contrast < -0.5:
            error = (1 - contrast) / 2
            cause = Cause(
                kind="readout",
                qubits=(qubit,),
                value=error,
                unit="fraction",
                finding=f"{qubit} reads inverted.",
                advice="Exchange 0 and 1 in its discriminator.",
            )
        else:
            finding = f"{qubit} is dead: it reads 1 in {responses.level(qubit):.0%} of its shots, whatever is prepared."
            cause = Cause(
                kind="dead",
                qubits=(qubit,),
                finding=finding,
                advice=f"Check its drive and its readout, or leave it out with --qbench-exclude={qubit}.",
            )
        if cause.qubits not in named:
            named.add(cause.qubits)
            yield cause, _on_any_of(cause.qubits)


def misreading(symptom: Symptom, *, is_probed: bool) -> Cause:
    """A readout that is bad, where the model has not named it. Unless its pulse `is_probed`, that may be to blame."""
    metric = symptom.metric.in_unit("")
    estimate = metric.estimate()
    size = in_words(estimate.value, estimate.low, estimate.high, "fraction", signed=False) if estimate else "many"
    doubt = ", or its π pulse is bad; these data cannot tell which"
    return Cause(
        kind="readout",
        qubits=metric.qubits,
        value=metric.value,
        low=metric.low,
        high=metric.high,
        unit="fraction",
        finding=f"{metric.case} is misread in {size} of its shots{'' if is_probed else doubt}.",
        advice=READOUT.advice,
        alternatives=[] if is_probed else ["amplitude", "pulse_noise"],
        explains=[metric.test_id],
    )


def short_lived(symptom: Symptom) -> Cause:
    """A T1 that has missed a limit of its own, although the gates have room for it."""
    metric = symptom.metric.in_unit("µs")
    return Cause(
        kind="relaxation",
        qubits=metric.qubits,
        value=metric.value,
        low=metric.low,
        high=metric.high,
        unit="µs",
        target=metric.min,
        finding=f"{place_name(metric.qubits)}'s T1 is {metric.interval} µs, where {metric.min:g} are asked for.",
        advice=RELAXATION.advice,
        explains=[metric.test_id],
    )


def dead_couplers(model: ChipFit, couplers: Sequence[Place]) -> Iterator[Broken]:
    """Those of the couplers whose CZ itself, and not its qubits' decay, leaves nothing of the right state."""
    for pair in couplers:
        wrong_phase = abs(model.parameters["conditional_phase", pair]) > 1.5
        if not (wrong_phase or model.parameters["cz_noise", pair] > _DEAD_FROM):
            continue
        error = model.gate_error("cz", pair).infidelity
        if error.value > _DEAD_FROM and error.low > 0.1:
            cause = Cause(
                kind="dead",
                qubits=pair,
                value=error.value,
                low=error.low,
                high=error.high,
                unit="fraction",
                cost=error.value,
                finding=f"CZ on {place_name(pair)} is dead: its infidelity is {error.value:.0%}.",
                advice=f"Check the coupler's flux line, or leave it out with --qbench-exclude={place_name(pair)}.",
            )
            yield cause, _using(pair)


def _on_any_of(qubits: Place) -> Callable[[Symptom], bool]:
    return lambda symptom: not set(qubits).isdisjoint(symptom.metric.qubits)


def _using(pair: Place) -> Callable[[Symptom], bool]:
    return lambda symptom: bool(symptom.forecast and pair in symptom.forecast.couplers)
