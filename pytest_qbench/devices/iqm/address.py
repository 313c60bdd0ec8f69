"""Which IQM server and computer a profile means."""

import os
import re

from pytest_qbench.devices.profile import Profile
from pytest_qbench.devices.secrets import scrub
from pytest_qbench.errors import InputError


def server_url(profile: Profile) -> str | None:
    """The profile's URL, or else the environment's: a variable left in the shell must not redirect a profile."""
    return profile.fields.server.url or _variable("IQM_SERVER_URL", "IQM_BASE_URL")


def computer_alias(profile: Profile) -> str | None:
    """The alias or the id of the server's quantum computer to use: the profile's choice, or else the environment's."""
    return profile.fields.server.quantum_computer or _variable("IQM_QC_ID", "IQM_QUANTUM_COMPUTER", "IQM_QC_ALIAS")


def is_mock(alias: str) -> bool:
    """Whether a computer such as "emerald:mock" only compiles jobs, and returns random bits."""
    return "mock" in alias.lower().split(":")[1:]


def require_base_url(url: str) -> None:
    """Older instructions give the address of a service below the server's own, which the client takes for an alias."""
    if old := re.fullmatch(r"(.*://.+?)/(station|cocos)/?", url, re.IGNORECASE):
        raise InputError(
            f"the server's URL ends in /{old[2]}, as for iqm-client 32 and earlier; use {scrub(old[1])} instead. "
            "If that answers 404, the server is too old for iqm-client 33 to 36"
        )


def _variable(*names: str) -> str | None:
    """The first that is set: iqm-client's name, then that of IQM's Slurm plugin."""
    return next(filter(None, (os.environ.get(name, "").strip() for name in names)), None)
