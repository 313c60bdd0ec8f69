"""What the model expects a test's metric to be, on the chip as it is and once a parameter is put right.

A benchmark's `limits` say what its metrics would be on a chip whose gates all have the budget's errors. Given a budget
that holds the model's errors instead, they forecast the metrics. That works for any benchmark, a lab's own too.

All metrics are turned into a *loss*, which is 0 on a perfect chip and grows with its errors.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.diagnosis.figures import ChipFigures
from pytest_qbench.model.infidelity import Gate
from pytest_qbench.model.qubit_steps import RADIANS_PER_HZ_US
from pytest_qbench.protocols.interface.benchmark import Benchmark
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.quantities import QUANTITIES, unit_factor
from pytest_qbench.storage.metrics import MetricRecord

# Losses that the model has directly, by quantity.
_DIRECT: dict[str, Callable[[ChipFigures, Place], float]] = {
    "readout_error": lambda chip, at: sum(chip.misreads(at[0])) / 2,
    "readout_error_0": lambda chip, at: chip.misreads(at[0])[0],
    "readout_error_1": lambda chip, at: chip.misreads(at[0])[1],
    "move_infidelity": lambda chip, at: chip.infidelity("move", at),
    "t1": lambda chip, at: chip.rates(at[0])[0],
    "t2_echo": lambda chip, at: chip.rates(at[0])[1],
    "t2_star": lambda chip, at: chip.rates(at[0])[2],
    "amplitude_error": lambda chip, at: abs(chip.parameters["amplitude", at]),
    "detuning": lambda chip, at: abs(chip.parameters["detuning", at]),
    "conditional_phase": lambda chip, at: abs(chip.parameters["conditional_phase", at]),
    "static_zz": lambda chip, at: abs(chip.parameters["static_zz", at]),
    "cz_leakage": lambda chip, at: chip.parameters["leakage_first", at] + chip.parameters["leakage_second", at],
}
_MOST_ERROR = 0.4
_LONG_GATES: tuple[Gate, ...] = ("idle", "cz")


def loss_of(metric: MetricRecord, value: float) -> float:
    """The loss at which the metric has this value. That of a known quantity is in the quantity's unit."""
    if metric.quantity in QUANTITIES:
        value *= unit_factor(metric.unit, QUANTITIES[metric.quantity].unit) or 1.0
    return metric.loss.near(metric.min or metric.value or 0.0).of(value) if metric.loss else value


@dataclass(frozen=True, eq=False)
class Forecast:
    """For one measured case on a `chip`. `plan` is that of its first look."""

    benchmark: Benchmark
    case: Case
    plan: Plan
    chip: Topology

    def loss(self, metric: MetricRecord, chip: ChipFigures) -> float | None:
        """The metric's loss on this chip; None if the benchmark does not say how it depends on the gates."""
        place = self.chip.ordered(self.case.qubits)
        is_part = len(place) == 1 or place in self.chip.couplers
        if metric.quantity in _DIRECT and is_part and QUANTITIES[metric.quantity].width == len(place):
            return _DIRECT[metric.quantity](chip, place)
        bound = self.benchmark.limits(self.plan, self.case, self.budget(chip)).get(metric.name)
        value = None if bound is None or bound.fixed else bound.min if metric.better == "higher" else bound.max
        return None if value is None else loss_of(metric, value)

    def load(self, chip: ChipFigures) -> float:
        """A rough measure of all the error in this case's circuits, to scale a loss that cannot be forecast."""
        budget = self.budget(chip)
        return (
            budget.one_qubit_infidelity + (budget.idle_infidelity or 0) + budget.cz_infidelity * bool(self.couplers) / 2
        )

    def budget(self, chip: ChipFigures) -> Budget:
        """The mean errors of this case's gates, as if they were a budget."""
        singles = [(qubit,) for qubit in self.case.qubits]

        def mean(gate: Gate, coherent: bool = False) -> float:
            places = self.couplers if gate == "cz" else singles
            return float(np.mean([chip.infidelity(gate, place, coherent) for place in places] or [0.0]))

        between = self._zz_infidelity(chip)
        # Errors that no gate has alone come with every layer, and so are charged to its pulses.
        further = between * (5 / 6) / len(singles) + self._bend_infidelity(chip)
        # Where each gate has a line of its own, they are charged to that.
        pulses, idles, czs = mean("prx") + further, *(mean(gate) + between * self._single_gates for gate in _LONG_GATES)
        share = (mean("prx", True) + further + mean("cz", True) / 5) / max(pulses + czs / 5, 1e-9)
        errors = {
            "one_qubit_infidelity": pulses,
            "idle_infidelity": idles,
            "cz_infidelity": czs,
            "readout_error": float(np.mean([chip.misreads(qubit) for qubit in self.case.qubits])),
            "crosstalk_infidelity": between,
        }
        clipped = {name: float(np.clip(error, 1e-6, _MOST_ERROR)) for name, error in errors.items()}
        return Budget().model_copy(update=clipped | {"coherent_share": float(np.clip(share, 0, 1))})

    @cached_property
    def couplers(self) -> list[Place]:
        """Those whose CZs the case rests on, in the device's order."""
        own = set(self.case.qubits)
        pairs = (self.chip.ordered(pair) for pair in self.plan.circuits.couplers if own.issuperset(pair))
        return [pair for pair in pairs if self.chip.coupled(*pair)]  # the model has no others

    def _bend_infidelity(self, chip: ChipFigures) -> float:
        bends = [chip.parameters["nonlinearity", (qubit,)] for qubit in self.case.qubits]
        return float(np.mean(np.square(bends) * self._off_axis) / 6)

    @cached_property
    def _off_axis(self) -> np.ndarray:
        """The mean of sin² 2θ [qubit] over each of the case's qubits' pulses."""
        angles = self.plan.circuits.on(self.case.qubits).pulses[..., 0]
        return np.mean(np.sin(2 * np.nan_to_num(angles)) ** 2, axis=0)

    def _zz_infidelity(self, chip: ChipFigures) -> float:
        """Per layer, from ZZ between the case's qubits and those that are driven with them."""
        parameters, total = chip.parameters, 0.0
        durations, topology = parameters.durations, parameters.layout.topology
        driven = set(topology.qubits if self.plan.simultaneous else self.plan.circuits.qubits)
        pairs = {
            topology.ordered((qubit, other))
            for qubit in self.case.qubits
            for other in topology.neighbours[qubit]
            if other in driven
        }
        for pair in pairs:
            time = durations.prx + durations.cz * (self.couplers != [pair] or self.plan.simultaneous)
            if self._single_gates and self.chip.coupled(*pair):
                if self.couplers != [pair]:
                    continue  # coupled neighbours rest
                time = 0.0  # and a pair's own static ZZ is measured, and taken off
            total += (
                3 / 20 * (parameters["pulse_zz", pair] - RADIANS_PER_HZ_US * parameters["static_zz", pair] * time) ** 2
            )
        return total

    @property
    def _single_gates(self) -> bool:
        return self.benchmark.model_use.probes is not None
