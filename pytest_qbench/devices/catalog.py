"""From what follows `--device` to a device."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from pytest_qbench.devices.base import Driver
from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.devices.iqm.address import server_url
from pytest_qbench.devices.loading import load_backend
from pytest_qbench.devices.own.device import OwnDevice
from pytest_qbench.devices.own.folder import FolderDevice
from pytest_qbench.devices.profile import FORMAT, Profile
from pytest_qbench.devices.secrets import secrets_in
from pytest_qbench.errors import InputError
from pytest_qbench.inputs import toml
from pytest_qbench.inputs.imports import is_reference
from pytest_qbench.inputs.names import unknown
from pytest_qbench.inputs.text import readable

_BUILT_IN = Path(__file__).parent / "profiles"


def builtin_profiles() -> list[str]:
    """The names that `--device` accepts without a file, sorted."""
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def find_profile(device: str) -> Profile:
    """A built-in profile, a profile file, or `module:attribute` of a Qiskit backend or a lab's own device."""
    device = device.strip()
    if device.lower() in builtin_profiles():
        return Profile.read(toml.load(_BUILT_IN / f"{device.lower()}.toml"), device.lower())
    if is_reference(device):
        return Profile.read(toml.parse(f'format = {FORMAT}\nkind = "qiskit"\nbackend = "{device}"', device), "")
    if device.lower().endswith(".toml") or os.path.isfile(device):
        return replace(Profile.read(toml.load(Path(device)), readable(Path(device).stem)), path=Path(device).absolute())
    raise InputError(f"{unknown('device', device, builtin_profiles())} (or give a profile file, or module:attribute)")


def reachable_profile(device: str, *, emulate_when_offline: bool) -> Profile:
    """The device's profile or, if it is hardware without an address and that is allowed, its emulator's."""
    profile = find_profile(device)
    if profile.fields.kind != "iqm" or server_url(profile):
        return profile
    if emulate_when_offline and profile.fields.emulator:
        return replace(find_profile(profile.fields.emulator), stands_in_for=profile.name)
    raise InputError(
        f"{profile.name} is hardware, and no server is configured: set IQM_SERVER_URL, "
        f"or try the emulator with --device={profile.fields.emulator or 'iqm-spark-sim'}"
    )


def open_device(
    profile: Profile,
    root: Path,
    faults: Sequence[str] = (),
    calibration: str | None = None,
    progress: Callable[[str], None] = lambda line: None,
) -> Driver:
    """Connect to the device that a profile describes.

    Args:
        profile: The device.
        root: The project's folder, where the device's module may be.
        faults: Faults to inject, such as "cz-zz:QB1-QB3:0.2". Only this package's emulators take them.
        calibration: The id of the calibration to run under; by default the current one.
        progress: Called with a line of text whenever there is a wait.
    """
    if profile.fields.kind == "emulator":
        emulator = Emulator(profile, faults)
        if calibration not in (None, emulator.info.calibration_id):
            raise InputError(f"--qbench-calibration: {profile.name} is an emulator, and has no other calibration")
        return emulator
    if faults:
        raise InputError(f"faults can be injected only into this package's emulators, not {profile.document.name}")
    if profile.fields.kind == "folder":
        return FolderDevice(profile, calibration)
    if profile.fields.backend:
        backend, is_qiskit = load_backend(profile.fields.backend, root, secrets_in(profile.fields.run_options))
        if not is_qiskit:
            return OwnDevice(backend, profile, calibration)
        from pytest_qbench.devices.qiskit.device import QiskitDevice

        return QiskitDevice(backend, profile, calibration)
    try:
        from pytest_qbench.devices.iqm.device import IqmDevice
    except ImportError as error:
        raise InputError(
            f"IQM hardware needs iqm-client 33 to 36 ({error}): install the iqm extra, "
            "as in `pip install '.[iqm]'` in a checkout, or the version that your site names"
        ) from None
    return IqmDevice(profile, server_url(profile) or "", calibration, progress)
