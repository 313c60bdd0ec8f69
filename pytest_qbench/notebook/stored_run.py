"""Ask a stored run new questions, with no device."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from pytest_qbench.diagnosis.corrections import corrections_of
from pytest_qbench.diagnosis.measured_errors import measured_errors
from pytest_qbench.errors import InputError
from pytest_qbench.execution.journal import Journal
from pytest_qbench.inputs.names import matches, respelt, spelt_alike, unknown
from pytest_qbench.measuring.measurement import Shared
from pytest_qbench.notebook.fitted_chip import FittedChip
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.protocols.interface.result import Result
from pytest_qbench.report import display
from pytest_qbench.runs.diagnosing import chip_of, diagnose_stored
from pytest_qbench.runs.stored import replay
from pytest_qbench.storage.causes import Cause
from pytest_qbench.storage.chip_file import in_brief
from pytest_qbench.storage.corrections import Correction
from pytest_qbench.storage.files import read_model
from pytest_qbench.storage.metrics import MeasurementRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import RESULT

if TYPE_CHECKING:
    import numpy as np
    import stim
    from matplotlib.figure import Figure
    from qiskit.transpiler import Target
    from qiskit_aer.noise import NoiseModel

    # isort: split
    # Written by `make fronts`: the benchmarks' types.
    from pytest_qbench.protocols.average_computation.api import AverageComputationResult
    from pytest_qbench.protocols.chip_layer.api import ChipLayerResult
    from pytest_qbench.protocols.coherence.api import CoherenceResult
    from pytest_qbench.protocols.control.api import ControlResult
    from pytest_qbench.protocols.crosstalk import CrosstalkResult
    from pytest_qbench.protocols.gate_errors.api import GateErrorsResult
    from pytest_qbench.protocols.gate_set_shadows.api import GateSetShadowsResult
    from pytest_qbench.protocols.ghz import GhzResult
    from pytest_qbench.protocols.interleaved_rb import InterleavedRbResult
    from pytest_qbench.protocols.mcfe.api import McfeResult
    from pytest_qbench.protocols.mid_circuit.api import MidCircuitResult
    from pytest_qbench.protocols.mirror_rb import MirrorRbResult
    from pytest_qbench.protocols.native_urb import NativeUrbResult
    from pytest_qbench.protocols.pauli_noise.api import PauliNoiseResult
    from pytest_qbench.protocols.quantum_volume import QuantumVolumeResult
    from pytest_qbench.protocols.readout import ReadoutResult
    from pytest_qbench.protocols.repetition_code.api import RepetitionCodeResult
    from pytest_qbench.protocols.rm_unitarity.api import RmUnitarityResult
    from pytest_qbench.protocols.urb import UrbResult
    # End of the benchmarks' types.


class StoredRun:
    """A run's folder, opened for reading. `load_run` gives one."""

    def __init__(self, folder: Path, registry: Registry) -> None:
        self.folder, self._registry = folder, registry
        self._record = read_model(folder / RESULT, RunRecord)
        self._journal = Journal(folder)
        self._shared: Shared = {}

    @property
    def verdict(self) -> str:
        """One of "pass", "fail", "inconclusive" or "error", as it was stored."""
        return self._record.verdict

    @property
    def accepted(self) -> bool:
        """Whether the run exited with status 0."""
        return self._record.accepted

    @property
    def causes(self) -> list[Cause]:
        """Those of what did not pass, the most important first. A run that was stored without is diagnosed now."""
        record = self._record
        return record.diagnosis if record.model or record.accepted or not record.metrics else self.diagnose()

    @cached_property
    def chip(self) -> FittedChip:
        """The error model that was fitted to this run's counts. Raises InputError if none of its circuits suits it."""
        record = self._record
        if (fitted := chip_of(record, self.folder, self._registry)) is None:
            raise InputError(record.why_no_model.replace("--qbench-level=health", "level='health'"))
        return FittedChip(fitted, f"{record.device.name} in run {record.run_id}", record.device.topology)

    def rows(self) -> list[dict[str, Any]]:
        """One for each metric, with its interval, limit and verdict, as `pandas.DataFrame` takes them."""
        return display.as_rows(self._record)

    def plot(self, figure: str | None = None) -> "Figure":
        """A Matplotlib figure of all qubits or couplers: "cz", "prx", "readout", "t1", "t2", or by default all five."""
        return display.as_plot(self._record, figure)

    def _repr_html_(self) -> str:
        return display.as_html(self._record)

    def cases(self, benchmark: str) -> list[str]:
        """The cases of that benchmark which this run measured, each with any options that it was given."""
        return [record.where for record in self._measured(benchmark)]

    # Written by `make fronts`: the overloads.
    @overload
    def result(self, benchmark: Literal["average_computation"], case: str) -> "AverageComputationResult": ...
    @overload
    def result(self, benchmark: Literal["chip_layer"], case: str) -> "ChipLayerResult": ...
    @overload
    def result(self, benchmark: Literal["coherence"], case: str) -> "CoherenceResult": ...
    @overload
    def result(self, benchmark: Literal["control"], case: str) -> "ControlResult": ...
    @overload
    def result(self, benchmark: Literal["crosstalk"], case: str) -> "CrosstalkResult": ...
    @overload
    def result(self, benchmark: Literal["gate_errors"], case: str) -> "GateErrorsResult": ...
    @overload
    def result(self, benchmark: Literal["gate_set_shadows"], case: str) -> "GateSetShadowsResult": ...
    @overload
    def result(self, benchmark: Literal["ghz"], case: str) -> "GhzResult": ...
    @overload
    def result(self, benchmark: Literal["interleaved_rb"], case: str) -> "InterleavedRbResult": ...
    @overload
    def result(self, benchmark: Literal["mcfe"], case: str) -> "McfeResult": ...
    @overload
    def result(self, benchmark: Literal["mid_circuit"], case: str) -> "MidCircuitResult": ...
    @overload
    def result(self, benchmark: Literal["mirror_rb"], case: str) -> "MirrorRbResult": ...
    @overload
    def result(self, benchmark: Literal["native_urb"], case: str) -> "NativeUrbResult": ...
    @overload
    def result(self, benchmark: Literal["pauli_noise"], case: str) -> "PauliNoiseResult": ...
    @overload
    def result(self, benchmark: Literal["quantum_volume"], case: str) -> "QuantumVolumeResult": ...
    @overload
    def result(self, benchmark: Literal["readout"], case: str) -> "ReadoutResult": ...
    @overload
    def result(self, benchmark: Literal["repetition_code"], case: str) -> "RepetitionCodeResult": ...
    @overload
    def result(self, benchmark: Literal["rm_unitarity"], case: str) -> "RmUnitarityResult": ...
    @overload
    def result(self, benchmark: Literal["urb"], case: str) -> "UrbResult": ...
    # End of the overloads.
    @overload
    def result(self, benchmark: str, case: str) -> Result: ...
    def result(self, benchmark: str, case: str) -> Result:
        """Analyse one case afresh, from all of its stored counts.

        Args:
            benchmark: Its name, such as "pauli_noise".
            case: One of `cases(benchmark)`, such as "QB1-QB3".
        """
        records = self._measured(benchmark)
        found = [record for record in records if record.where == case]
        device = self._record.device
        found = found or [record for record in records if record.where == respelt(case, device.aliases)]
        found = found or [record for record in records if matches(*spelt_alike(case, record.case, device.aliases))]
        if len(found) > 1 and len({record.where for record in found}) == 1:
            raise InputError(f"{len(found)} different {benchmark} cases of this run are named {case!r}")
        if len(found) != 1:
            raise InputError(unknown(f"{benchmark} case", case, self.cases(benchmark)))
        return replay(self._journal, self._registry[benchmark], found[0], device, self._shared).result(
            len(found[0].experiments) - 1, {}
        )

    def diagnose(self) -> list[Cause]:
        """Find the causes of what did not pass, the most important first, from the stored counts."""
        return diagnose_stored(self.folder, self._registry).diagnosis

    def corrections(self) -> list[Correction]:
        """How to turn each knob that is clearly off, the needed ones first. Nothing is written to the machine."""
        return corrections_of(self._record).corrections

    def readout_matrices(self) -> list["np.ndarray | None"]:
        """For each of the chip's qubits in order: the chances [read, prepared], or None if they were not measured.

        That is what mthree's `cals_from_matrices` and qiskit-experiments' `LocalReadoutMitigator` take.
        """
        from pytest_qbench.runs.qiskit_export import readout_matrices

        return readout_matrices(self._record)

    def target(self, *, bad_parts: bool = False) -> "Target":
        """A Qiskit `Target` with the measured errors, for `transpile(circuit, target=…)`. Its gates are r and cz.

        It has `reset` and `if_else` if the device does. Qubit n is the chip's n-th. Parts that are not usable have no
        operation, unless you ask for the `bad_parts` too.
        """
        from pytest_qbench.runs.qiskit_export import target_of

        return target_of(self._errors(bad_parts), self._record.device.qubits)

    def noise_model(self) -> "NoiseModel":
        """An Aer noise model for circuits that were transpiled for `target`. Coherent errors become depolarizing."""
        from pytest_qbench.runs.qiskit_export import noise_model_of

        return noise_model_of(self._errors(True), self._record.device.qubits)

    def add_noise(
        self, circuit: "stim.Circuit", qubits: Mapping[int, str] | Sequence[str] | None = None
    ) -> "stim.Circuit":
        """A copy of a Stim circuit with the measured errors as Pauli noise, from which a decoder can take its weights.

        Args:
            circuit: Of one-qubit gates, CZ, CX, measurements and resets, with a TICK after each layer.
            qubits: The chip's qubit for each of Stim's, such as {0: "QB1", 1: "QB3"}. By default n is the chip's n-th.
        """
        import stim

        from pytest_qbench.protocols.estimators.stim_noise import with_noise

        if not isinstance(circuit, stim.Circuit):
            raise InputError(f"expected a stim.Circuit, found {circuit!r:.60}")
        chip = self._record.device.topology
        names = chip.find(qubits.values() if isinstance(qubits, Mapping) else chip.qubits if qubits is None else qubits)
        numbers = qubits if isinstance(qubits, Mapping) else range(len(names))
        return with_noise(circuit, self._errors(True), dict(zip(numbers, names, strict=True)))

    def _errors(self, bad_parts: bool) -> ChipErrors:
        if not self._record.model:  # stored by a release that fitted none
            fitted = chip_of(self._record, self.folder, self._registry)
            self._record.model = in_brief(fitted) if fitted else {}
        return measured_errors(self._record, bad_parts=bad_parts)

    def _measured(self, benchmark: str) -> list[MeasurementRecord]:
        name = self._registry[benchmark].name
        return [record for record in self._record.measurements if record.benchmark == name and record.experiments]
