"""All that a process needs in order to design and judge. Plain data, since a worker may share no files."""

from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from pytest_qbench.acceptance.thresholds import Thresholds
from pytest_qbench.circuits.parts import Place, without
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.devices.profile import TimeLimit
from pytest_qbench.inputs import toml
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.protocols.interface.case import Capacity, Context, Level
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.protocols.interface.tuning import Tuning


class RunSetup(BaseModel):
    """`thresholds` and each of `circuits` are (file name, text). `qubits` holds none that is `excluded`.

    `share` is the factor on the usual sample sizes. The `known` parts have a known issue. A recheck has the
    places that may have been `mended`.
    """

    device: DeviceInfo
    seed: int
    level: Level = "quick"
    qubits: tuple[str, ...]
    excluded: tuple[Place, ...] = ()
    known: tuple[Place, ...] = ()
    thresholds: tuple[str, str]
    circuits: tuple[tuple[str, str], ...] = ()
    parameters: dict[str, float] = {}
    layout: tuple[str, ...] = ()
    errors: ChipErrors | None = None
    claimed: ChipErrors | None = None
    benchmarks: dict[str, str] = {}
    share: float = 1.0
    tuning: Tuning = Tuning()
    time: TimeLimit | None = None
    mended: tuple[Place, ...] | None = None
    capacity: Capacity = Capacity()
    adaptive: bool = False
    capped: bool = False
    isolated: bool = False
    allow_inconclusive: bool = False
    builtin_suites: bool = False


class Project:
    """A run's setup, with its benchmarks loaded and its threshold file read.

    `shared` keeps what benchmarks have prepared in this process, for its measurements and then for its diagnosis.
    """

    def __init__(self, setup: RunSetup, root: Path) -> None:
        self.setup = setup
        self.shared: dict[tuple[str, ...], Any] = {}
        self.registry = Registry(setup.benchmarks, root)
        name, text = setup.thresholds
        self.thresholds = Thresholds(toml.parse(text, name), self.registry, setup.device.aliases)

    @cached_property
    def context(self) -> Context:
        """What benchmarks may know of this run: its topology holds only the parts under test."""
        setup = self.setup
        topology = without(setup.device.topology.restricted(setup.qubits), setup.excluded)
        chosen = {
            "budget": self.thresholds.budget,
            "level": setup.level,
            "circuits": setup.circuits,
            "parameters": tuple(setup.parameters.items()),
            "layout": setup.layout,
            "errors": setup.errors,
            "claimed": setup.claimed,
            "capacity": setup.capacity,
            "tuning": setup.tuning,
            "mended": setup.mended,
            "reach": without(setup.device.reach.restricted(setup.qubits), setup.excluded),
        }
        return context_on(setup.device, topology, **chosen)


def context_on(device: DeviceInfo, topology: Topology, **chosen: Any) -> Context:
    """The context for the part `topology` of a device. `chosen` are the fields that do not follow from the device."""
    return Context(
        topology,
        uncalibrated=device.uncalibrated,
        prx_us=device.prx_ns / 1000,
        cz_us=device.cz_ns / 1000,
        device_durations=device.durations,
        delays=device.can_wait,
        idles=device.can_idle,
        chip=device.topology,
        timed=device.timed,
        emulated=device.emulated,
        heralded=bool(device.run_options.get("heralding")),
        mid_circuit=device.mid_circuit,
        parallel=device.parallel,
        resonator=device.resonator,
        dt_ns=device.dt_ns,
        **chosen,
    )
