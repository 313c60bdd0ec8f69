"""What a run records about its device."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from pydantic import BaseModel

from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.mid_circuit import MidCircuitSupport
from pytest_qbench.circuits.resonator import Resonator
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.circuits.turns import Parallel
from pytest_qbench.devices.lengths import Lengths
from pytest_qbench.devices.run_options import unusual


class DeviceInfo(BaseModel):
    """What a run records about its device. `positions` are (x, y) for drawing the chip.

    `uncalibrated` lists the qubits and couplers that the chip has but does not offer today.

    `run_options` are those that every job is sent with. `aliases` maps each numbered name (Q0) of a Qiskit backend
    to the provider's own (QB1), where it has one. `idle` says what an idle gate is, unless that is a Qiskit
    backend's `id` or else the profile's delay. Idle gates are compared only if it is equal.

    `prx_ns` and `cz_ns` are the durations of a layer of pulses and of an idle gate: the vendor's, else the profile's.
    `lengths` has the gates that take another time; it is None in a run that did not record them. Unless the device is
    `timed`, neither states a pulse's duration, and `prx_ns` is a guess.

    `pulses` says in which of a Qiskit backend's gates a pulse is played, where that depends on its angle. Figures that
    circuits define are compared only if it is equal.

    `composites` says, by coupler, what its CZ is built from, if that is more than one gate. `untested` names the
    two-qubit gates that no CZ can be built from; the pairs that have only those are not among the `couplers`.
    `shot_us` is the time from one shot to the next, and `dt_ns` the unit of delays, if the vendor states them.
    With a `resonator`, the `couplers` are only the pairs that are tested; `reach` has all.
    """

    name: str
    emulated: bool
    calibration_id: str | None = None
    chip: str | None = None
    address: str | None = None
    qubits: tuple[str, ...] = ()
    couplers: tuple[tuple[str, str], ...] = ()
    uncalibrated: tuple[tuple[str, ...], ...] = ()
    positions: dict[str, tuple[float, float]] = {}
    faults: tuple[str, ...] = ()
    run_options: dict[str, Any] = {}
    aliases: dict[str, str] = {}
    idle: str = ""
    prx_ns: float = 40.0
    cz_ns: float = 60.0
    lengths: Lengths | None = None
    timed: bool = True
    pulses: str = ""
    can_wait: bool = True
    can_idle: bool = True
    mid_circuit: MidCircuitSupport = MidCircuitSupport()
    parallel: Parallel = Parallel()
    composites: dict[str, str] = {}
    untested: tuple[str, ...] = ()
    shot_us: float | None = None
    dt_ns: float | None = None
    resonator: Resonator | None = None
    calibration_values: dict[str, float] = {}  # those behind our knobs, under the vendor's names

    @property
    def unusual_options(self) -> str:
        """The run options that are not at their default, as text. Runs are compared only if these are equal."""
        return unusual(self.run_options)

    @cached_property
    def topology(self) -> Topology:
        """The whole chip, uncalibrated parts included, with its aliases."""
        return replace(Topology.of(self.qubits, self.couplers), aliases=tuple(self.aliases.items()))

    @cached_property
    def reach(self) -> Topology:
        """The same with every pair that can have a CZ."""
        pairs = self.resonator.pairs(self.resonator.qubits) if self.resonator else ()
        return replace(self.topology, couplers=Topology.of(self.qubits, [*self.couplers, *pairs]).couplers)

    @property
    def durations(self) -> Durations:
        """Of its gates, as it plays them."""
        lengths = self.lengths or Lengths()
        return replace(lengths.durations(self.prx_ns, self.cz_ns), czs_at_once=self.parallel.czs_at_once)

    @cached_property
    def numbered(self) -> dict[str, str]:
        """The reverse of `aliases`."""
        return {name: alias for alias, name in self.aliases.items()}
