"""The limits on a job that servers have named in refusals, so that later runs and dry runs keep to them."""

import contextlib
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from pytest_qbench.devices.profile import JobLimits
from pytest_qbench.errors import StorageError
from pytest_qbench.execution.packing import tightened
from pytest_qbench.storage.files import read_model, write_model

FILE = "servers.json"

_Key = Literal["max_circuits", "max_gates", "max_shots", "max_shots_per_circuit"]


class _Servers(BaseModel):
    format: int = 1
    limits: dict[str, dict[_Key, Annotated[int, Field(ge=1)]]] = {}


class LearnedLimits:
    """One server's, in `servers.json` among the runs. A lost or damaged file only costs one more refusal."""

    def __init__(self, out: Path, address: str) -> None:
        self._path, self._address = out / FILE, address

    def applied_to(self, limits: JobLimits) -> JobLimits:
        """`limits`, lowered to any that this server has named before."""
        return tightened(limits, self._read().model_dump()["limits"].get(self._address, {}))

    def remember(self, named: dict[str, int]) -> None:
        """Store limits that a refusal named, by their keys in `[jobs]`. A failure to write is ignored."""
        servers = self._read().model_dump()
        servers["limits"].setdefault(self._address, {}).update(named)
        with contextlib.suppress(StorageError):
            write_model(self._path, _Servers(**servers))

    def _read(self) -> _Servers:
        try:
            return read_model(self._path, _Servers)
        except StorageError:
            return _Servers()
