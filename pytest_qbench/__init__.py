"""Acceptance tests for quantum computers.

The names below are the public API. They load on first use, so that the idle pytest plugin imports nothing heavy.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pytest_qbench.errors import DeviceError, InputError, QbenchError

if TYPE_CHECKING:
    from pytest_qbench.notebook.fitted_chip import FittedChip, fit
    from pytest_qbench.notebook.session import Session, load_run
    from pytest_qbench.notebook.stored_run import StoredRun
    from pytest_qbench.plugin.limits import Limits
    from pytest_qbench.protocols.interface.case import Case
    from pytest_qbench.protocols.interface.result import Metric, Result
    from pytest_qbench.stats.estimate import Estimate
    from pytest_qbench.storage.causes import Cause
    from pytest_qbench.storage.corrections import Correction

    # isort: split
    # Written by `make fronts`: the benchmarks' types.
    from pytest_qbench.protocols.average_computation.api import AverageComputation, AverageComputationResult
    from pytest_qbench.protocols.chip_layer.api import ChipLayer, ChipLayerResult
    from pytest_qbench.protocols.coherence.api import Coherence, CoherenceResult
    from pytest_qbench.protocols.control.api import Control, ControlResult
    from pytest_qbench.protocols.crosstalk import Crosstalk, CrosstalkResult
    from pytest_qbench.protocols.gate_errors.api import GateErrors, GateErrorsResult
    from pytest_qbench.protocols.gate_set_shadows.api import GateSetShadows, GateSetShadowsResult
    from pytest_qbench.protocols.ghz import Ghz, GhzResult
    from pytest_qbench.protocols.interleaved_rb import InterleavedRb, InterleavedRbResult
    from pytest_qbench.protocols.mcfe.api import Mcfe, McfeResult
    from pytest_qbench.protocols.mid_circuit.api import MidCircuit, MidCircuitResult
    from pytest_qbench.protocols.mirror_rb import MirrorRb, MirrorRbResult
    from pytest_qbench.protocols.native_urb import NativeUrb, NativeUrbResult
    from pytest_qbench.protocols.pauli_noise.api import PauliNoise, PauliNoiseResult
    from pytest_qbench.protocols.quantum_volume import QuantumVolume, QuantumVolumeResult
    from pytest_qbench.protocols.readout import Readout, ReadoutResult
    from pytest_qbench.protocols.repetition_code.api import RepetitionCode, RepetitionCodeResult
    from pytest_qbench.protocols.rm_unitarity.api import RmUnitarity, RmUnitarityResult
    from pytest_qbench.protocols.urb import Urb, UrbResult
    # End of the benchmarks' types.

__all__ = [
    "Case",
    "Cause",
    "Correction",
    "DeviceError",
    "Estimate",
    "FittedChip",
    "InputError",
    "Limits",
    "Metric",
    "QbenchError",
    "Result",
    "Session",
    "StoredRun",
    "fit",
    "load_run",
]

_HOMES = {
    "Case": "protocols.interface.case",
    "Cause": "storage.causes",
    "Correction": "storage.corrections",
    "Estimate": "stats.estimate",
    "FittedChip": "notebook.fitted_chip",
    "Limits": "plugin.limits",
    "Metric": "protocols.interface.result",
    "Result": "protocols.interface.result",
    "Session": "notebook.session",
    "StoredRun": "notebook.stored_run",
    "fit": "notebook.fitted_chip",
    "load_run": "notebook.session",
}

# Written by `make fronts`: the benchmarks' names.
__all__ += [
    "AverageComputation",
    "AverageComputationResult",
    "ChipLayer",
    "ChipLayerResult",
    "Coherence",
    "CoherenceResult",
    "Control",
    "ControlResult",
    "Crosstalk",
    "CrosstalkResult",
    "GateErrors",
    "GateErrorsResult",
    "GateSetShadows",
    "GateSetShadowsResult",
    "Ghz",
    "GhzResult",
    "InterleavedRb",
    "InterleavedRbResult",
    "Mcfe",
    "McfeResult",
    "MidCircuit",
    "MidCircuitResult",
    "MirrorRb",
    "MirrorRbResult",
    "NativeUrb",
    "NativeUrbResult",
    "PauliNoise",
    "PauliNoiseResult",
    "QuantumVolume",
    "QuantumVolumeResult",
    "Readout",
    "ReadoutResult",
    "RepetitionCode",
    "RepetitionCodeResult",
    "RmUnitarity",
    "RmUnitarityResult",
    "Urb",
    "UrbResult",
]
_HOMES |= {
    "AverageComputation": "protocols.average_computation.api",
    "AverageComputationResult": "protocols.average_computation.api",
    "ChipLayer": "protocols.chip_layer.api",
    "ChipLayerResult": "protocols.chip_layer.api",
    "Coherence": "protocols.coherence.api",
    "CoherenceResult": "protocols.coherence.api",
    "Control": "protocols.control.api",
    "ControlResult": "protocols.control.api",
    "Crosstalk": "protocols.crosstalk",
    "CrosstalkResult": "protocols.crosstalk",
    "GateErrors": "protocols.gate_errors.api",
    "GateErrorsResult": "protocols.gate_errors.api",
    "GateSetShadows": "protocols.gate_set_shadows.api",
    "GateSetShadowsResult": "protocols.gate_set_shadows.api",
    "Ghz": "protocols.ghz",
    "GhzResult": "protocols.ghz",
    "InterleavedRb": "protocols.interleaved_rb",
    "InterleavedRbResult": "protocols.interleaved_rb",
    "Mcfe": "protocols.mcfe.api",
    "McfeResult": "protocols.mcfe.api",
    "MidCircuit": "protocols.mid_circuit.api",
    "MidCircuitResult": "protocols.mid_circuit.api",
    "MirrorRb": "protocols.mirror_rb",
    "MirrorRbResult": "protocols.mirror_rb",
    "NativeUrb": "protocols.native_urb",
    "NativeUrbResult": "protocols.native_urb",
    "PauliNoise": "protocols.pauli_noise.api",
    "PauliNoiseResult": "protocols.pauli_noise.api",
    "QuantumVolume": "protocols.quantum_volume",
    "QuantumVolumeResult": "protocols.quantum_volume",
    "Readout": "protocols.readout",
    "ReadoutResult": "protocols.readout",
    "RepetitionCode": "protocols.repetition_code.api",
    "RepetitionCodeResult": "protocols.repetition_code.api",
    "RmUnitarity": "protocols.rm_unitarity.api",
    "RmUnitarityResult": "protocols.rm_unitarity.api",
    "Urb": "protocols.urb",
    "UrbResult": "protocols.urb",
}
# End of the benchmarks' names.


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
