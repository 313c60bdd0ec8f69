"""A lab's own object as a `Device`, which gives it the journal, resuming, caps and all the rest."""

import contextlib
import traceback
from collections.abc import Callable
from difflib import get_close_matches
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from pytest_qbench.devices.base import Job, JobStatus
from pytest_qbench.devices.errors import TransientError
from pytest_qbench.devices.own.description import described
from pytest_qbench.devices.own.exchange import Exchange, WrongReply
from pytest_qbench.devices.own.protocol import Description
from pytest_qbench.devices.profile import Profile
from pytest_qbench.devices.secrets import scrub
from pytest_qbench.errors import DeviceError, InputError
from pytest_qbench.inputs.toml import first_complaint

T = TypeVar("T")


class OwnDevice:
    """A lab with `submit` and `poll` holds a queue of jobs. One with `run` alone is given one job at a time."""

    def __init__(self, lab: Any, profile: Profile, calibration: str | None = None) -> None:
        self._lab, self._reference = lab, profile.fields.backend or ""
        if profile.fields.run_options:
            raise profile.document.error(["run_options"], "a device of your own takes none")
        said, name = self._description(), self._reference.replace(":", ".")
        address = f"python/{profile.name or said.name or name}"
        self.info, self.claimed, self.notes = described(said, profile, name, address, self._complaint)
        self.notes = (*self.notes, *self._misspelt())
        if calibration not in (None, self.info.calibration_id):
            raise InputError(f"--qbench-calibration: {self.info.name} cannot run under a chosen calibration")
        self._has_queue = all(callable(getattr(lab, name, None)) for name in ("submit", "poll"))
        limits = {"max_circuits": said.max_circuits, "max_shots_per_circuit": said.max_shots}
        self.limits = {key: most for key, most in limits.items() if most} | (
            {} if self._has_queue else {"max_queued": 1}
        )
        self._ended: dict[str, JobStatus] = {}

    def submit(self, job: Job) -> str:
        """Without a queue, the job has ended when this returns."""
        exchange = Exchange(job, self.info)
        circuits = list(exchange.circuits)
        if self._has_queue:
            if (job_id := self._called("submit", lambda: self._lab.submit(circuits, job.shots))) is None:
                raise DeviceError(f"{self._reference}: `submit` must return the job's id")
            return str(job_id)
        try:
            reply = self._called("run", lambda: _listed(self._lab.run(circuits, job.shots)))
            self._ended[job.name] = self._read(exchange, "run", reply)
        except DeviceError as error:  # only a lost connection is worth another try
            self._ended[job.name] = JobStatus(
                "failed", reason=str(error), remedy="again" if isinstance(error, TransientError) else "none"
            )
        return job.name

    def poll(self, job_id: str, job: Job) -> JobStatus:
        """A job counts as queued only if it can be cancelled: otherwise it will run, and is paid for."""
        if not self._has_queue:
            return self._ended.pop(job_id, JobStatus("failed", reason="the process that ran it has stopped"))
        try:
            reply = self._called("poll", lambda: _listed(self._lab.poll(job_id)))
        except TransientError:
            raise
        except DeviceError as error:
            return JobStatus("failed", reason=str(error), remedy="none")
        if reply is None:
            return JobStatus("queued" if hasattr(self._lab, "cancel") else "running")
        return self._read(Exchange(job, self.info), "poll", reply)

    def cancel(self, job_id: str) -> None:
        """Raises DeviceError unless the lab's `cancel` has stopped it in time."""
        can = self._has_queue and hasattr(self._lab, "cancel")
        if not can or self._called("cancel", lambda: self._lab.cancel(job_id)) is False:
            raise DeviceError(f"job {job_id} could not be cancelled")

    def close(self) -> None:
        """Call the lab's `close`, if it has one."""
        with contextlib.suppress(Exception):  # the counts are good, whatever it does
            self._lab.close()

    def current_calibration(self) -> str | None:
        """The lab's `calibration_id`, read afresh."""
        now = self._called("calibration_id", lambda: getattr(self._lab, "calibration_id", None))
        return None if now is None else str(now)

    def _description(self) -> Description:
        present = [name for name in Description.model_fields if name in dir(self._lab)]
        values = {name: self._called(name, lambda name=name: getattr(self._lab, name)) for name in present}  # type: ignore[misc]
        try:
            return Description.model_validate({name: value for name, value in values.items() if value is not None})
        except ValidationError as error:
            keys, cause = first_complaint(error)
            raise self._complaint([str(keys[0])], cause) from None

    def _misspelt(self) -> list[str]:
        """An optional attribute with a slip in its name would be ignored in silence."""
        own = {name for name in dir(self._lab) if not name.startswith("_")}
        unused = sorted(set(Description.model_fields) - own)
        close = {
            name: get_close_matches(name.lower(), unused, 1, 0.85) for name in sorted(own - {*Description.model_fields})
        }
        return [
            f"{self._reference}: `{name}` is not read; did you mean `{meant[0]}`?"
            for name, meant in close.items()
            if meant
        ]

    def _complaint(self, keys: list[str], cause: str) -> InputError:
        return InputError(scrub(f"{self._reference}: {keys[0]}: {cause}"))

    def _read(self, exchange: Exchange, method: str, reply: Any) -> JobStatus:
        try:
            counts = exchange.counts(reply)
        except WrongReply as error:
            return JobStatus(
                "failed", reason=f"{self._reference}: `{method}` gave a wrong reply: {error}", remedy="none"
            )
        seconds = self._called("job_seconds", lambda: getattr(self._lab, "job_seconds", None))
        is_time = isinstance(seconds, Real) and 0 < float(seconds) < 1e9
        return JobStatus("done", counts, seconds=float(seconds or 0) if is_time else None)

    def _called(self, name: str, call: Callable[[], T]) -> T:
        """The failure is raised outside the handler, since the lab's frames may hold a token."""
        try:
            return call()
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)[2:]
            own = [frame for frame in frames if frame.filename == frames[0].filename]
            where = f" in {Path(own[-1].filename).name}:{own[-1].lineno}" if own else ""
            message = f"{self._reference}: `{name}` raised {type(error).__name__}{where}: {scrub(error)}"
            is_passing = isinstance(error, OSError if name == "poll" else ConnectionError | TimeoutError)
        raise TransientError(message, may_have_run=True) if is_passing else DeviceError(message)


def _listed(reply: Any) -> Any:
    """A generator does its work only now, and may raise."""
    return list(reply) if hasattr(reply, "__next__") else reply
