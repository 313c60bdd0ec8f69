"""`qbench devices`."""

import contextlib
from argparse import Namespace

from pytest_qbench.circuits.mid_circuit import OPERATIONS
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.cli.common import project, show
from pytest_qbench.devices.base import Driver
from pytest_qbench.devices.catalog import builtin_profiles, find_profile, open_device, reachable_profile
from pytest_qbench.devices.check import SHOTS, AdapterTrial, Finding
from pytest_qbench.devices.claims import implementations
from pytest_qbench.devices.profile import JobLimits
from pytest_qbench.errors import DeviceError, InputError, WaitingError
from pytest_qbench.execution.locks import lock_device
from pytest_qbench.execution.packing import tightened
from pytest_qbench.execution.trial import played
from pytest_qbench.inputs.text import printable
from pytest_qbench.report.columns import table
from pytest_qbench.report.overview import claim_ranges
from pytest_qbench.report.terminal import Ticker
from pytest_qbench.runs import ending


def devices(args: Namespace) -> int:
    """List the built-in devices, or connect to one and describe it. With --check, try it too."""
    if args.device is None:
        if args.check:
            raise InputError("--check needs a device, as in: qbench devices --check lab:Lab")
        rows = [("device", "kind", "description")]
        for profile in map(find_profile, builtin_profiles()):
            kind = "emulator" if profile.fields.kind == "emulator" else "hardware"
            rows.append((profile.name, kind, profile.fields.description))
        show([*table(rows), "", "A profile file or module:attribute works too. To check one: qbench devices DEVICE"])
        return ending.ACCEPTED
    root, _ = project(args)
    profile = reachable_profile(args.device, emulate_when_offline=False)
    with contextlib.closing(open_device(profile, root)) as device:
        _describe(device, is_connected=profile.fields.kind != "folder")
        return _check(device, tightened(profile.fields.jobs, device.limits)) if args.check else ending.ACCEPTED


def _check(device: Driver, limits: JobLimits) -> int:
    trial = AdapterTrial(device.info, device.claimed)
    with contextlib.ExitStack() as held:
        if not device.info.emulated:
            held.callback(lock_device(device.info.address or "", limits.lock_timeout_s, Ticker(print))[0].release)
        try:
            counts = played(device, list(trial.batches.values()), SHOTS, limits)
            if not all(one.shots.all() for one in counts):
                raise DeviceError("some circuits came back without any shot")
            findings = [Finding("replies", True, "each circuit has its counts"), *trial.findings(counts)]
        except WaitingError as error:
            show(["", printable(f"WAITING: {error} Then run this again.")])
            return ending.INTERRUPTED
        except DeviceError as error:
            findings = [Finding("replies", False, str(error))]
    words = {True: "ok", False: "WRONG", None: "not checked"}
    is_sound = all(one.passed is not False for one in findings)
    ending_line = f"No slip was found in {trial.shots} shots." if is_sound else "Mend that, and check again."
    show(["", *table([(one.title, words[one.passed], one.words) for one in findings]), ending_line])
    return ending.ACCEPTED if is_sound else ending.NOT_ACCEPTED


def _describe(device: Driver, *, is_connected: bool) -> None:
    info = device.info
    able = [name for name in OPERATIONS if getattr(info.mid_circuit, name)]
    hardware = "hardware, connected" if is_connected else "hardware"
    facts = {
        "device": f"{info.name} ({'EMULATED' if info.emulated else hardware})",
        "address": info.address,
        "chip": info.chip,
        "calibration": info.calibration_id,
        "qubits": " ".join(info.qubits),
        "resonator": info.resonator and info.resonator.name,
        "pairs to test" if info.resonator else "couplers": " ".join(map(place_name, info.couplers)),
        "not calibrated": " ".join(map(place_name, info.uncalibrated)),
        "CZs are built from": ", ".join(dict.fromkeys(info.composites.values())),
        "gates not tested": " ".join(info.untested),
        "CZs at once": str(info.parallel.czs_at_once or ""),
        "mid-circuit": " ".join(able),
        "run options": info.unusual_options,
        **implementations(device.claimed),
        **{f"claimed {name}": text for name, text in claim_ranges(device.claimed).items()},
    }
    show([*table([(name, fact) for name, fact in facts.items() if fact]), *(f"Note: {note}" for note in device.notes)])
