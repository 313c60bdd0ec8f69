"""The public parts for writing a benchmark, or a device, of your own."""

from pytest_qbench.circuits.batch import MEASURE, NO_GATE, RESET, CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.plain import Circuit, Operation
from pytest_qbench.devices.own.protocol import Device
from pytest_qbench.protocols.interface.benchmark import Analysis, Benchmark, Bound, resamples_of
from pytest_qbench.protocols.interface.case import Case, Context, Options
from pytest_qbench.protocols.interface.figures import decay_plot
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.decay import fit_decay

__all__ = [
    "MEASURE",
    "NO_GATE",
    "RESET",
    "Analysis",
    "Benchmark",
    "Bound",
    "Case",
    "Circuit",
    "CircuitBatch",
    "Context",
    "Counts",
    "Device",
    "MetricSpec",
    "Operation",
    "Options",
    "Plan",
    "decay_plot",
    "fit_decay",
    "resamples_of",
]
