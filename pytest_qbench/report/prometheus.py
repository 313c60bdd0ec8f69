"""The latest state in Prometheus's text format. It has no timestamps, which its collectors for files refuse."""

from collections.abc import Iterator, Mapping

from pytest_qbench.circuits.topology import place_name
from pytest_qbench.protocols.interface.quantities import QUANTITIES, base_unit
from pytest_qbench.report.sheet import COLUMNS
from pytest_qbench.storage.status import DeviceStatus, Status

_SUFFIXES = {"": "ratio", "s": "seconds", "Hz": "hertz", "rad": "radians"}
_FIGURES = {one.quantity: f"{one.quantity}_{_SUFFIXES[base_unit(QUANTITIES[one.quantity].unit)]}" for one in COLUMNS}
_GAUGES = {
    "accepted": "1 if the run whose verdict stands was accepted.",
    "verdict": "1 for that run's verdict, and 0 for the others.",
    "partial": "1 if that run left out a case of its level.",
    "up": "0 if the device or its server failed in that run.",
    "verdict_timestamp_seconds": "When that run started.",
    "last_run_timestamp_seconds": "When the newest run started.",
    "chip_qubits": "Qubits that the chip has.",
    "chip_couplers": "Couplers that the chip has.",
    "usable_qubits": "Qubits that passed all their checks.",
    "usable_couplers": "Couplers that passed all their checks.",
    "part_usable": "1 for a usable qubit or coupler, and 0 for one that is out.",
    "known_issues": "Parts that are known to be bad.",
    "open_alarms": "Alarms of the history that are open.",
    "alarm_opened_timestamp_seconds": "When each open alarm opened.",
    **{_FIGURES[one.quantity]: f"{one.title} of each {'qubit' if one.width == 1 else 'coupler'}." for one in COLUMNS},
}


def labels_of(labels: Mapping[str, str]) -> str:
    """Such as `{device="a"}`, with any text escaped."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n"})
    return "{" + ",".join(f'{name}="{text.translate(escapes)}"' for name, text in labels.items()) + "}"


def as_prometheus(status: Status) -> str:
    """A gauge for each fact and figure, labelled with its device."""
    samples: dict[str, dict[str, float]] = {name: {} for name in _GAUGES}
    for device in status.devices:
        own = {"device": device.device, "emulated": str(device.emulated).lower()}
        for name, labels, value in _samples(device):
            samples[name][labels_of(own | labels)] = value
    lines = []
    for name in filter(samples.get, _GAUGES):
        lines += [f"# HELP qbench_{name} {_GAUGES[name]}", f"# TYPE qbench_{name} gauge"]
        lines += [f"qbench_{name}{labels} {value:.15g}" for labels, value in samples[name].items()]
    return "\n".join([*lines, ""])


def _samples(device: DeviceStatus) -> Iterator[tuple[str, dict[str, str], float]]:
    facts = {
        "accepted": device.accepted,
        "partial": device.partial,
        "up": not device.outage,
        "verdict_timestamp_seconds": round(device.time.timestamp()),
        "last_run_timestamp_seconds": round(device.last_run_time.timestamp()),
        "usable_qubits": len(device.usable_qubits),
        "usable_couplers": len(device.usable_couplers),
        "known_issues": len(device.known),
        "open_alarms": len(device.alarms),
    }
    facts |= {"chip_qubits": device.qubits, "chip_couplers": device.couplers} if device.qubits else {}
    yield from ((name, {}, value) for name, value in facts.items())
    for verdict in ("pass", "fail", "inconclusive", "error"):
        yield "verdict", {"verdict": verdict}, verdict == device.verdict
    for alarm in device.alarms:
        labels = {"family": alarm.family, "place": place_name(alarm.qubits) or "chip"}
        yield "alarm_opened_timestamp_seconds", labels, round(alarm.opened_at.timestamp())
    for part in (*device.usable_qubits, *device.usable_couplers, *device.out):
        yield "part_usable", {"place": part.name}, part.reason is None
        yield from ((_FIGURES[quantity], {"place": part.name}, value) for quantity, value in part.figures.items())
