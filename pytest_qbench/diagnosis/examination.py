"""What a run's counts show before any symptom is looked at: bad jobs, faulty lines, and the fitted model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Pair
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.diagnosis.drive import given_parameters
from pytest_qbench.diagnosis.evidence import Evidence
from pytest_qbench.diagnosis.responses import Responses, responses_of, restless_jobs
from pytest_qbench.diagnosis.run_fit import fit_run, probed_start
from pytest_qbench.diagnosis.together import correlated_pairs
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.model.misfit import job_excesses
from pytest_qbench.model.parameters import COUPLER_KINDS, QUBIT_KINDS, Parameters
from pytest_qbench.storage.record import RunRecord

# A job is also bad if its circuits miss the model by this many times more than their like do in other jobs.
_JOB_EXCESS = 6.0


@dataclass(frozen=True)
class Examination:
    """One run's.

    Attributes:
        bad_jobs: The jobs that disagree with the others. All else here is without them.
        responses: The shortest circuits.
        mute: The qubits that cannot be read.
        tied: The uncoupled pairs that err together.
        probed: Whether the run has circuits that are made for the model.
        model: None if no circuit suits it.
    """

    bad_jobs: list[int]
    responses: Responses
    mute: list[str]
    tied: list[Pair]
    probed: bool
    model: ChipFit | None


def examine(evidence: Sequence[Evidence], record: RunRecord, known: ChipFit | None = None) -> Examination:
    """Look at all of a run's experiments. They are fitted unless their fit is `known`."""
    device = record.device
    responses = responses_of(evidence, device.topology)
    if known:
        return replace(_unfitted(list(known.bad_jobs), evidence, device, responses)[0], model=known)
    found, excesses = _fitted(sorted({*responses.bad_jobs(), *restless_jobs(evidence)}), evidence, record, responses)
    odd = [job for job, excess in excesses.items() if excess > _JOB_EXCESS]
    return _fitted([*found.bad_jobs, *odd], evidence, record, responses)[0] if odd else found


def probed_places(record: RunRecord) -> set[Place]:
    """Those whose knobs have had probes of their own. Elsewhere the model's angles are little more than guesses."""
    return _with_qubits(record, ("amplitude_error", "conditional_phase"))


def only_judged(record: RunRecord) -> set[Place]:
    """The places that a recheck gave no more circuits than their verdict needs. Those cannot say what is wrong."""
    if not (record.recheck and (probed := probed_places(record))):
        return set()
    return _with_qubits(record, ("cz_infidelity",)) - probed


def _with_qubits(record: RunRecord, quantities: tuple[str, ...]) -> set[Place]:
    measured = [metric.qubits for metric in record.metrics if metric.quantity in quantities]
    return {part for place in measured for part in (place, *zip(place))}


def _unfitted(
    bad_jobs: list[int], evidence: Sequence[Evidence], device: DeviceInfo, responses: Responses
) -> tuple[Examination, Parameters | None]:
    """All but the model; and the chip that the run's probes show, if it has any."""
    responses, probed = responses.without(bad_jobs), probed_start(evidence, device, bad_jobs)
    start, unreadable = probed or (None, ())
    # Pulses that are far off also keep the shortest circuits from their outcomes. The probes can tell.
    readable = set(start.layout.topology.qubits) - set(unreadable) if start else set()
    lines = responses.lines().items()
    mute = [qubit for qubit, (followed, _) in lines if followed or qubit not in readable]
    tied = [pair for pair in correlated_pairs(evidence, device.topology, bad_jobs) if set(mute).isdisjoint(pair)]
    return Examination(bad_jobs, responses, mute, tied, start is not None, None), start


def _fitted(
    bad_jobs: list[int], evidence: Sequence[Evidence], record: RunRecord, responses: Responses
) -> tuple[Examination, dict[int, float]]:
    """With the factor by which each job misses the model more than the others do."""
    found, start = _unfitted(bad_jobs, evidence, record.device, responses)
    # Only the probes have such a pair to itself, with its other neighbours at rest.
    tied = found.tied if start else []
    kinds = {place: QUBIT_KINDS if len(place) == 1 else COUPLER_KINDS for place in only_judged(record)}
    angles = [(kind.name, place) for place, own in kinds.items() for kind in own if kind.coherent]
    given = dict.fromkeys(angles, 0.0) | given_parameters(record)
    solution = fit_run(evidence, record.device, tied, bad_jobs, found.mute, start, given)
    if solution is None:
        return found, {}
    return replace(found, model=replace(solution.chip, bad_jobs=tuple(bad_jobs))), job_excesses(solution.equations)
