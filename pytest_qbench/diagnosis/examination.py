"""What a run's counts show before any symptom is looked at: bad jobs, faulty lines, and the fitted model."""

from collections.abc import Sequence
from dataclasses import dataclass

from pytest_qbench.circuits.topology import Pair
from pytest_qbench.devices.base import DeviceInfo
from pytest_qbench.diagnosis.evidence import Evidence
from pytest_qbench.diagnosis.responses import Responses, responses_of
from pytest_qbench.diagnosis.run_fit import fit_run, has_probes
from pytest_qbench.diagnosis.together import correlated_pairs
from pytest_qbench.model.fitted import FittedModel

# A job is also bad if its circuits miss the model by this many times more than their like do in other jobs.
_JOB_EXCESS = 6.0


@dataclass(frozen=True)
class Examination:
    """One run's.

    Attributes:
        bad_jobs: The jobs that disagree with the others. All else here is without them.
        responses: The shortest circuits.
        tied: The uncoupled pairs that err together.
        probed: Whether the run has circuits that are made for the model.
        model: None if no circuit suits it.
    """

    bad_jobs: list[int]
    responses: Responses
    tied: list[Pair]
    probed: bool
    model: FittedModel | None


def examine(evidence: Sequence[Evidence], device: DeviceInfo) -> Examination:
    """Look at all of a run's experiments."""
    responses = responses_of(evidence, device.topology)
    found = _without(responses.bad_jobs(), evidence, device, responses)
    odd = [job for job, excess in found.model.job_excesses().items() if excess > _JOB_EXCESS] if found.model else []
    return _without([*found.bad_jobs, *odd], evidence, device, responses) if odd else found


def _without(
    bad_jobs: list[int], evidence: Sequence[Evidence], device: DeviceInfo, responses: Responses
) -> Examination:
    responses = responses.without(bad_jobs)
    mute = responses.lines()
    tied = [pair for pair in correlated_pairs(evidence, device.topology, bad_jobs) if mute.keys().isdisjoint(pair)]
    probed = has_probes([one for one in evidence if not one.jobs <= set(bad_jobs)])
    # Only the probes have such a pair to itself, with its other neighbours at rest.
    model = fit_run(evidence, device, tied if probed else [], bad_jobs, mute)
    return Examination(bad_jobs, responses, tied, probed, model)
