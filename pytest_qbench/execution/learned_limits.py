"""The limits on a job that servers have named in refusals, so that later runs and dry runs keep to them."""

import contextlib
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, Field

from pytest_qbench.devices.profile import JobLimits
from pytest_qbench.errors import StorageError
from pytest_qbench.execution.packing import tightened
from pytest_qbench.inputs.text import display_path
from pytest_qbench.storage.files import read_model, write_model

FILE = "servers.json"
# A number in a refusal may have been that day's alone, and a site may raise its limits.
_KEPT_FOR = timedelta(days=7)

_Key = Literal["max_circuits", "max_gates", "max_shots", "max_shots_per_circuit"]


class _Servers(BaseModel):
    format: int = 1
    limits: dict[str, dict[_Key, Annotated[int, Field(ge=1)]]] = {}
    learned: dict[str, AwareDatetime] = {}


class LearnedLimits:
    """One server's, in `servers.json` among the runs. A lost or damaged file only costs one more refusal."""

    def __init__(self, out: Path, address: str) -> None:
        self._path, self._address = out / FILE, address

    def applied_to(self, limits: JobLimits) -> JobLimits:
        """`limits`, lowered to any that this server has named lately."""
        return tightened(limits, self._current())

    def note(self, limits: JobLimits) -> str:
        """A sentence on those that are below these `limits`; empty if none is."""
        lower = ", ".join(f"{key} = {most:,}" for key, most in self._current().items() if most < getattr(limits, key))
        forget = f"It holds for {_KEPT_FOR.days} days, or until you delete {display_path(self._path)}."
        return lower and f"Jobs keep to {lower}, which the server named when it refused one. {forget}"

    def _current(self) -> dict[str, int]:
        servers = self._read()
        if not (own := servers.limits.get(self._address)):
            return {}
        since = servers.learned.get(self._address) or datetime.fromtimestamp(self._path.stat().st_mtime, UTC)
        return {str(key): most for key, most in own.items()} if datetime.now(UTC) - since < _KEPT_FOR else {}

    def remember(self, named: dict[str, int]) -> None:
        """Store limits that a refusal named, by their keys in `[jobs]`. A failure to write is ignored."""
        servers = self._read().model_dump()
        servers["limits"][self._address], servers["learned"][self._address] = self._current() | named, datetime.now(UTC)
        with contextlib.suppress(StorageError):
            write_model(self._path, _Servers(**servers))

    def _read(self) -> _Servers:
        try:
            return read_model(self._path, _Servers)
        except StorageError:
            return _Servers()
