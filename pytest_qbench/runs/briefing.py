"""All that a process needs in order to design and judge. Plain data, since a worker may share no files."""

from functools import cached_property
from pathlib import Path

from pydantic import BaseModel

from pytest_qbench.acceptance.thresholds import Thresholds
from pytest_qbench.circuits.parts import Place, without
from pytest_qbench.devices.base import DeviceInfo
from pytest_qbench.inputs import toml
from pytest_qbench.protocols.core.benchmark import Context, Level
from pytest_qbench.protocols.core.registry import Registry


class Briefing(BaseModel):
    """`thresholds` and each of `circuits` are (file name, text). `qubits` holds none that is `excluded`."""

    device: DeviceInfo
    seed: int
    level: Level = "quick"
    qubits: tuple[str, ...]
    excluded: tuple[Place, ...] = ()
    thresholds: tuple[str, str]
    circuits: tuple[tuple[str, str], ...] = ()
    layout: tuple[str, ...] = ()
    benchmarks: dict[str, str] = {}
    adaptive: bool = False
    capped: bool = False
    isolated: bool = False
    allow_inconclusive: bool = False


class Project:
    """A briefing, read."""

    def __init__(self, briefing: Briefing, root: Path) -> None:
        self.briefing = briefing
        self.registry = Registry(briefing.benchmarks, root)
        name, text = briefing.thresholds
        self.thresholds = Thresholds(toml.parse(text, name), self.registry, briefing.device.aliases)

    @cached_property
    def context(self) -> Context:
        briefing = self.briefing
        topology = without(briefing.device.topology.restricted(briefing.qubits), briefing.excluded)
        return Context(topology, self.thresholds.budget, briefing.level, 1.0, briefing.circuits, briefing.layout)
