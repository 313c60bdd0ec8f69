"""What a benchmark designs from: a case, the device that it is on, and a call's options."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from pydantic import AfterValidator, Field

from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.mid_circuit import MidCircuitSupport
from pytest_qbench.circuits.resonator import Resonator
from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.circuits.turns import Parallel
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.values import Integer, Table
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.protocols.interface.tuning import Tuning

Level = Literal["health", "quick", "full"]

# Above this many qubits a device is wide: disjoint cases run at once.
WIDE = 10
# The kind of a case that is named by its width, whichever qubits it runs on.
WIDTH = "width"
MIN_SAMPLES = 8
MAX_AREA = 100_000_000


@dataclass(frozen=True)
class Case:
    """One thing that a benchmark measures, such as a coupler. `Case.on` makes the usual ones.

    Attributes:
        name: What tests, threshold files and reports call it, such as "QB1-QB3" or "idle-QB2".
        qubits: The device's names for its qubits.
        kind: Tells a benchmark's variants on the same qubits apart, such as "idle".
        digest: Text that identifies whatever else defines the case, such as a hash of `payload`.
        payload: Any object that the benchmark needs, such as a circuit. Comparing two cases ignores it.
    """

    name: str
    qubits: tuple[str, ...]
    kind: str = ""
    digest: str = field(default="", repr=False)
    payload: Any = field(default=None, compare=False, repr=False)

    @staticmethod
    def on(qubits: Sequence[str], kind: str = "") -> "Case":
        """A case that is named after its kind and qubits: `Case.on(["QB2"], "idle")` is "idle-QB2"."""
        return Case((f"{kind}-" if kind else "") + place_name(qubits), tuple(qubits), kind)

    def __str__(self) -> str:
        return self.name


# What a benchmark is asked to measure: "QB1-QB3", ["QB1", "QB3"], or the `case` of a test.
Qubits = str | Sequence[str] | Case


class Capacity(NamedTuple):
    """The most `circuits` in one job, `shots` of one circuit in it, and `steps` in one circuit."""

    circuits: int = 500
    shots: int = 20_000
    steps: int = 2000


@dataclass(frozen=True)
class Context:
    """What a design may depend on besides its case, options and random stream.

    Attributes:
        topology: The qubits and couplers under test.
        budget: The error budget, from which a design can choose its depths.
        level: "health", "quick" or "full".
        share: The factor on the usual sample size. `size` applies it.
        circuits: The user's workloads, as (file name, text).
        layout: The qubits to place those on; empty if the user named none.
        uncalibrated: The qubits and couplers that the device does not offer today.
        prx_us: How long a layer of pulses takes, as far as that is known.
        cz_us: The same for a layer of CZs or idle gates.
        delays: Whether the device can wait for a given time.
        idles: Whether it has an idle gate.
        chip: The whole device, if `topology` may be only a part of it.
        errors: The latest measured ones, if circuits are to be placed by them.
        claimed: The vendor's, if it gives them.
        common_seed: A seed that all of a benchmark's cases share, so that those which run at once can stay in step.
        timed: Whether the device or its profile states how long a pulse takes. If not, `prx_us` is a guess.
        emulated: Whether the device is an emulator or a simulator.
        heralded: Whether it is asked to drop some shots, and so may return fewer.
        capacity: The largest job that the device is said to take.
        device_durations: Those that the device states for each place, if any. Read them as `durations`.
        mid_circuit: Which qubits it can measure, reset and pulse on a condition before a circuit's end.
        parallel: Which gates it can play at once.
        resonator: The one that its qubits are coupled through, if any. `topology` then has only the pairs to test.
        reach: The parts under test with every pair that can have a CZ, for a user's circuits.
        tuning: What is known of it beforehand, for choosing delays and depths.
        mended: In a recheck, the places whose knobs may have been turned. Others need only their errors measured.
        parameters: Values for the free parameters of the user's workloads, as (name, value).
        dt_ns: The device's unit of time, if it states one.
    """

    topology: Topology
    budget: Budget = field(default_factory=Budget)
    level: Level = "quick"
    share: float = 1.0
    circuits: tuple[tuple[str, str], ...] = ()
    layout: tuple[str, ...] = ()
    uncalibrated: tuple[tuple[str, ...], ...] = ()
    prx_us: float = 0.04
    cz_us: float = 0.06
    delays: bool = True
    idles: bool = True
    chip: Topology | None = None
    errors: ChipErrors | None = None
    claimed: ChipErrors | None = None
    common_seed: int = 0
    device_durations: Durations | None = None
    timed: bool = True
    emulated: bool = True
    heralded: bool = False
    capacity: Capacity = field(default_factory=Capacity)
    mid_circuit: MidCircuitSupport = field(default_factory=MidCircuitSupport)
    parallel: Parallel = field(default_factory=Parallel)
    resonator: Resonator | None = None
    reach: Topology | None = None
    tuning: Tuning = field(default_factory=Tuning)
    mended: tuple[tuple[str, ...], ...] | None = None
    parameters: tuple[tuple[str, float], ...] = ()
    dt_ns: float | None = None

    @property
    def durations(self) -> Durations:
        """How long each qubit's pulses and each coupler's CZ take, in µs."""
        return self.device_durations or Durations(self.prx_us, self.cz_us)

    def size(
        self, options: "Options", *, samples: int, shots: int, full_samples: int | None = None, area: int = 1
    ) -> tuple[int, int]:
        """Work out how much to measure, from the benchmark's usual sizes, the user's options and `share`.

        A small `share` cuts the samples down to `MIN_SAMPLES`, which an error bar needs, and then cuts the shots.

        Args:
            options: The call's options. Its `samples` and `shots`, if set, replace the usual ones.
            samples: The usual number of random draws per depth or ensemble.
            shots: The usual shots per circuit.
            full_samples: The usual number of draws at the full level, if that differs.
            area: Steps times qubits, summed over the circuits of one sample.

        Returns:
            The samples, and the shots per circuit.

        Raises:
            InputError: If samples times `area` is above `MAX_AREA`, so that the plan might not fit in memory.
        """
        usual = options.samples or (full_samples if full_samples and self.level == "full" else samples)
        drawn = max(min(usual, MIN_SAMPLES), math.ceil(usual * self.share))
        if drawn * area > MAX_AREA:
            raise InputError(f"the circuits would hold {drawn * area:,} gates, more than the limit of {MAX_AREA:,}")
        return drawn, max(2, round((options.shots or shots) * min(1.0, usual * self.share / drawn)))

    def require_connected(self, qubits: Sequence[str]) -> None:
        """Raise InputError unless the couplers among these qubits join them all."""
        if len(self.topology.restricted(qubits).components()) > 1:
            tested = ", ".join(map(place_name, self.topology.couplers[:3]))
            advice = f"; on a resonator only some pairs are tested, such as {tested}" if self.resonator else ""
            raise InputError(f"{place_name(qubits)} are not connected by couplers among themselves{advice}")


def _ladder(depths: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(depths)) < 2:
        raise ValueError("a decay needs at least two different depths")
    return tuple(sorted(set(depths)))


Depths = Annotated[tuple[Annotated[Integer, Field(ge=0, le=10_000)], ...], AfterValidator(_ladder)]

Lengths = Annotated[tuple[Annotated[Integer, Field(ge=1, le=10_000)], ...], AfterValidator(_ladder)]


class Options(Table):
    """The keyword arguments that every benchmark takes. Subclass it, with pydantic fields, to add more.

    Attributes:
        samples: Random draws per depth or ensemble; None for the benchmark's usual number.
        shots: Shots per circuit; None for the benchmark's usual number.
        repeat: Equal calls share their data. A call with another number here measures afresh.
        analysis_only: A class variable that names the options which change no circuit. `analyse` receives these as
            keywords.
    """

    samples: Annotated[Integer, Field(ge=4, le=1_000_000)] | None = None
    shots: Annotated[Integer, Field(ge=2, le=10_000_000)] | None = None
    repeat: Integer = 0

    # Options that change no circuit. They are passed to `analyse` as keywords.
    analysis_only: ClassVar[tuple[str, ...]] = ()
