"""What the history gives its readers: runs, and the points of each metric over time."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.protocols.interface.benchmark import About
from pytest_qbench.protocols.interface.quantities import Loss, is_physical, unit_factor
from pytest_qbench.stats.estimate import is_silent
from pytest_qbench.storage.comparison import Change
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.recheck import Rechecked


class RunRow(NamedTuple):
    """One run as the index has it. `created` is an ISO time in UTC, and `families` those that its history judged."""

    number: int
    folder: str
    run_id: str
    created: str
    device: str
    emulated: bool
    verdict: str
    complete: bool
    regressed: bool
    calibration_id: str | None
    git_commit: str | None
    labels: dict[str, str]
    analysis_of: str | None
    run_options: str
    implementations: dict[str, str]
    chip: Topology
    chip_label: str | None
    accepted: bool
    empty: bool  # it ended in good order without measuring anything
    families: list[str]
    lost: list[str]  # the quantities for whose other settings the history gate turned it down
    partial: bool
    outage: bool
    chip_is_good: bool  # it had limits on the chip as a whole, and met them
    known: tuple[Place, ...]  # the parts that had a known issue when it started
    usable_qubits: int
    asked: str  # what --device was given
    recheck_of: str | None
    stamp: str  # it changes with the result's file

    @property
    def started(self) -> datetime:
        return datetime.fromisoformat(self.created)

    @property
    def written(self) -> int:
        """When its result's file was, in ns."""
        return written_at(self.stamp)

    @property
    def is_real(self) -> bool:
        """Whether it went to the device. A new analysis of old counts did not."""
        return not (self.empty or self.analysis_of)

    @property
    def counts(self) -> bool:
        """Whether it is part of its device's history, whatever its verdict."""
        return bool(self.complete) and self.is_real

    def may_be_on(self, chip: str | None) -> bool:
        return may_be_one_chip(self.chip_label, chip)


def written_at(stamp: str) -> int:
    """The time in a file's stamp, in ns."""
    return int(stamp.partition("/")[0])


class Machine(NamedTuple):
    """What says whose a stored thing is: the device's name, whether it is emulated, and its chip's label."""

    name: str
    emulated: bool
    chip: str | None

    @staticmethod
    def of(device: DeviceInfo) -> "Machine":
        return Machine(device.name, device.emulated, device.chip)

    def may_be(self, other: "Machine") -> bool:
        is_named_so = (self.name.lower(), self.emulated) == (other.name.lower(), other.emulated)
        return is_named_so and may_be_one_chip(self.chip, other.chip)


def may_be_one_chip(label: str | None, other: str | None) -> bool:
    """A chip without a label may be any."""
    return not (label and other) or label == other


class Point(NamedTuple):
    """One metric in one run: its numbers, its limit and its verdict."""

    run: RunRow
    value: float | None
    stderr: float | None
    low: float | None
    high: float | None
    min: float | None
    max: float | None
    verdict: str
    problem: str | None = None
    unreliable: bool = False
    settings: str = ""

    def scaled(self, factor: float) -> "Point":
        """In another unit."""
        sizes = {name: getattr(self, name) for name in ("value", "stderr", "low", "high", "min", "max")}
        return self._replace(**{name: factor * size for name, size in sizes.items() if size is not None})

    @property
    def without_signal(self) -> bool:
        return is_silent(self.problem)


@dataclass
class MetricHistory:
    """One quantity on one device over time. Emulated and hardware runs never share a series.

    A physical quantity has one series whatever measured it, and so has no `settings`; its points have theirs.
    """

    device: str
    emulated: bool
    benchmark: str
    case: str
    options: str
    name: str
    qubits: tuple[str, ...]
    settings: str
    loss: Loss | None
    unit: str = ""
    quantity: str = ""
    quoted: bool = False
    about: About = "parts"
    points: list[Point] = field(default_factory=list)

    @property
    def better(self) -> str | None:
        return self.loss.better if self.loss else None

    def in_unit(self, unit: str) -> "MetricHistory":
        """With its points in that unit. It stays as it is if its own cannot be turned into that."""
        factor = unit_factor(self.unit, unit)
        if factor is None or factor == 1:
            return self
        return replace(self, unit=unit, points=[point.scaled(factor) for point in self.points])


def series_key(item: MetricRecord | MetricHistory) -> tuple[str, ...]:
    """What the numbers of one series have in common."""
    return *metric_key(item), "" if is_physical(item.quantity) else item.settings


def metric_key(item: MetricRecord | Change | MetricHistory | Rechecked) -> tuple[str, ...]:
    """What makes a metric the same one from run to run."""
    return item.benchmark, item.case, item.options, item.name
