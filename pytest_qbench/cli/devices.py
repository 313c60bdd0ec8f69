"""`qbench devices`."""

from argparse import Namespace

from pytest_qbench.circuits.topology import place_name
from pytest_qbench.cli.common import project, show
from pytest_qbench.devices.catalog import builtin_profiles, find_profile, open_device, reachable_profile
from pytest_qbench.devices.claims import implementations
from pytest_qbench.report.overview import claim_ranges
from pytest_qbench.report.terminal import table


def devices(args: Namespace) -> None:
    """List the built-in devices, or connect to one and describe it."""
    if args.device is None:
        rows = [("device", "kind", "description")]
        for profile in map(find_profile, builtin_profiles()):
            kind = "emulator" if profile.fields.kind == "emulator" else "hardware"
            rows.append((profile.name, kind, profile.fields.description))
        show([*table(rows), "", "A profile file or module:attribute works too. To check one: qbench devices DEVICE"])
        return
    root, _ = project(args)
    device = open_device(reachable_profile(args.device, emulate_when_offline=False), root)
    info = device.info
    facts = {
        "device": f"{info.name} ({'EMULATED' if info.emulated else 'hardware, connected'})",
        "address": info.address,
        "chip": info.chip,
        "calibration": info.calibration_id,
        "qubits": " ".join(info.qubits),
        "couplers": " ".join(map(place_name, info.couplers)),
        "not calibrated": " ".join(map(place_name, info.uncalibrated)),
        "run options": info.unusual_options,
        **implementations(device.claimed),
        **{f"claimed {name}": text for name, text in claim_ranges(device.claimed).items()},
    }
    show([*table([(name, fact) for name, fact in facts.items() if fact]), *(f"Note: {note}" for note in device.notes)])
