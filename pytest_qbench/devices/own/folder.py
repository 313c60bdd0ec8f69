"""A device that cannot be called: jobs are written to a folder, and someone brings their counts."""

import filecmp
from collections.abc import Mapping
from pathlib import Path

from pytest_qbench.devices.base import Job, JobStatus
from pytest_qbench.devices.own import counts_files
from pytest_qbench.devices.own.description import described
from pytest_qbench.devices.own.exchange import Exchange, Table, WrongReply
from pytest_qbench.devices.own.job_files import job_json, qasm_of
from pytest_qbench.devices.own.protocol import Description
from pytest_qbench.devices.profile import Profile
from pytest_qbench.errors import DeviceError, InputError, StorageError
from pytest_qbench.inputs.text import display_path
from pytest_qbench.writing import write_atomically

JOB = ".job.json"


class FolderDevice:
    """A job's id is the name of its files. No job is ever withdrawn: it may be on its way already."""

    limits: Mapping[str, int] = {}

    def __init__(self, profile: Profile, calibration: str | None = None) -> None:
        if calibration:
            raise InputError(f"--qbench-calibration: {profile.name} cannot run under a chosen calibration")
        self.folder, fields = profile.folder(), profile.fields
        keys = {"qubits", "couplers", "uncalibrated", "can_wait", "heralded", "composite", "mid_circuit"}
        said = Description(**fields.model_dump(include=keys, exclude_none=True))
        address = f"folder/{profile.name}"
        self.info, self.claimed, self.notes = described(said, profile, profile.name, address, profile.document.error)

    def submit(self, job: Job) -> str:
        """The JSON comes last, so that a job which is there is whole."""
        circuits, programs = Exchange(job, self.info).circuits, self.folder / job.name
        try:
            programs.mkdir(parents=True, exist_ok=True)
            for number, circuit in enumerate(circuits, 1):
                text = qasm_of(circuit, self.info.qubits, job.shots)
                (programs / f"{number:0{max(4, len(str(len(circuits))))}}.qasm").write_text(text, encoding="ascii")
        except OSError as error:
            raise StorageError(f"{display_path(programs)}: cannot be written: {error.strerror}") from None
        write_atomically(self.folder / f"{job.name}{JOB}", job_json(circuits, job.shots))
        return job.name

    def poll(self, job_id: str, job: Job) -> JobStatus:
        """Counts that cannot be used leave the job waiting, with the reason. A lost job file is written again."""
        if not self.folder.is_dir():
            return JobStatus("waiting", reason=f"{display_path(self.folder)}: no such folder")
        try:
            paths = counts_files.files_of(self.folder, job_id)
        except OSError as error:
            return JobStatus("waiting", reason=f"{display_path(self.folder)}: cannot be read: {error.strerror}")
        if not paths:
            if not (self.folder / f"{job_id}{JOB}").exists():
                self.submit(job)
            return JobStatus("waiting")
        exchange = Exchange(job, self.info)
        try:
            parts = {path: counts_files.read_tables(path) for path in paths}
            counts = exchange.counts(counts_files.joined(parts, len(exchange.circuits), job.shots))
            self._require_own(job_id, parts)
            counts_files.require_all_parts(job_id, paths, counts, job.shots)
        except InputError as error:
            return JobStatus("waiting", reason=str(error))
        except WrongReply as error:
            return JobStatus("waiting", reason=f"{', '.join(map(display_path, paths))}: {error}")
        return JobStatus("done", counts)

    def cancel(self, job_id: str) -> None:
        """Always raises DeviceError."""
        raise DeviceError(f"job {job_id} may be on its way, and is not cancelled")

    def close(self) -> None:
        """Nothing is held."""

    def current_calibration(self) -> None:
        """It is not known."""

    def _require_own(self, job_id: str, parts: dict[Path, list[Table | None]]) -> None:
        """Another job's counts may well have the right shape. A seeded simulator repeats itself for the same job."""
        others = [path for path in self.folder.iterdir() if "counts" in path.name.lower() and path not in parts]
        for path in (path for path, tables in parts.items() if counts_files.is_telling(tables)):
            for other in (other for other in others if other.is_file() and filecmp.cmp(path, other, shallow=False)):
                jobs = [self.folder / f"{name}{JOB}" for name in (job_id, other.name.partition(".")[0])]
                is_same_job = all(job.is_file() for job in jobs) and filecmp.cmp(jobs[0], jobs[1], shallow=False)
                if not (is_same_job and self.info.emulated):
                    raise WrongReply(f"it is a copy of {other.name}, which is for another job; remove the wrong one")
