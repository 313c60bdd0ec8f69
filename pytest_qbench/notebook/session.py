"""A run that a program drives, and reading stored runs."""

import contextlib
import sys
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack, overload

from pytest_qbench.config.settings import load_settings, project_root
from pytest_qbench.errors import InputError, WaitingError
from pytest_qbench.measuring.measurer import Measurer, caller
from pytest_qbench.measuring.verdict import is_acceptable
from pytest_qbench.notebook.keywords import SessionKeywords
from pytest_qbench.notebook.stored_run import StoredRun
from pytest_qbench.protocols.interface.benchmark import Benchmark
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.protocols.interface.result import CommonKeywords, Metric, Result
from pytest_qbench.report import display
from pytest_qbench.report.changes import announce
from pytest_qbench.report.live import LivePage
from pytest_qbench.report.publish import publish
from pytest_qbench.report.terminal import Ticker, summary
from pytest_qbench.report.waiting import publish_waiting
from pytest_qbench.runs.run import Run
from pytest_qbench.storage.causes import Cause
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    # isort: split
    # Written by `make fronts`: the benchmarks' types.
    from pytest_qbench.protocols.average_computation.api import AverageComputationKeywords, AverageComputationResult
    from pytest_qbench.protocols.chip_layer.api import ChipLayerKeywords, ChipLayerResult
    from pytest_qbench.protocols.coherence.api import CoherenceResult
    from pytest_qbench.protocols.control.api import ControlResult
    from pytest_qbench.protocols.crosstalk import CrosstalkKeywords, CrosstalkResult
    from pytest_qbench.protocols.estimators.best_qubits import Width
    from pytest_qbench.protocols.gate_errors.api import GateErrorsResult
    from pytest_qbench.protocols.gate_set_shadows.api import GateSetShadowsKeywords, GateSetShadowsResult
    from pytest_qbench.protocols.ghz import GhzResult
    from pytest_qbench.protocols.interface.case import Case, Qubits
    from pytest_qbench.protocols.interleaved_rb import InterleavedRbKeywords, InterleavedRbResult
    from pytest_qbench.protocols.mcfe.api import Circuit, McfeKeywords, McfeResult
    from pytest_qbench.protocols.mid_circuit.api import MidCircuitResult
    from pytest_qbench.protocols.mirror_rb import MirrorRbKeywords, MirrorRbResult
    from pytest_qbench.protocols.native_urb import NativeUrbKeywords, NativeUrbResult
    from pytest_qbench.protocols.pauli_noise.api import PauliNoiseKeywords, PauliNoiseResult
    from pytest_qbench.protocols.quantum_volume import QuantumVolumeResult
    from pytest_qbench.protocols.readout import ReadoutResult
    from pytest_qbench.protocols.repetition_code.api import RepetitionCodeKeywords, RepetitionCodeResult
    from pytest_qbench.protocols.rm_unitarity.api import RmUnitarityKeywords, RmUnitarityResult
    from pytest_qbench.protocols.urb import UrbKeywords, UrbResult
    # End of the benchmarks' types.


class Session:
    """One run on a device. Closing it, or leaving its `with` block, stores the run and writes its report.

    Args:
        device: What `--device` takes: a built-in profile, a profile file, or module:attribute.
        options: The command line's options, such as `seed=7` or `fault=["t1:QB1:5"]`.

    Attributes:
        folder: Where the run is stored.
    """

    def __init__(self, device: str, **options: Unpack[SessionKeywords]) -> None:
        root = project_root(Path.cwd())
        settings = load_settings(root, {"device": device, **options}, prefix="")
        if settings.dry_run:
            raise InputError("a dry run needs pytest, which knows in advance what will be measured")
        self._ticker = Ticker(lambda line: print(line, file=sys.stderr))
        self._page: LivePage | None = None
        self._run = Run(settings, root, self._progress)
        executor = self._run.start()
        self._measurer = Measurer(self._run.project, executor)
        self._record: RunRecord | None = None
        self.folder: Path = self._run.folder
        self._page = LivePage(self._run)

    def cases(self, benchmark: str) -> list[str]:
        """The names of the cases that the benchmark's suite would measure on this device."""
        return [case.name for case in self._measurer.cases(benchmark)]

    # Written by `make fronts`: the overloads.
    @overload
    def measure(
        self,
        benchmark: Literal["average_computation"],
        target: "Qubits",
        /,
        **options: "Unpack[AverageComputationKeywords]",
    ) -> "AverageComputationResult": ...
    @overload
    def measure(
        self, benchmark: Literal["chip_layer"], target: "Qubits", /, **options: "Unpack[ChipLayerKeywords]"
    ) -> "ChipLayerResult": ...
    @overload
    def measure(
        self, benchmark: Literal["coherence"], target: "Qubits", /, **options: "Unpack[CommonKeywords]"
    ) -> "CoherenceResult": ...
    @overload
    def measure(
        self, benchmark: Literal["control"], target: "Qubits", /, **options: "Unpack[CommonKeywords]"
    ) -> "ControlResult": ...
    @overload
    def measure(
        self, benchmark: Literal["crosstalk"], target: "Qubits", /, **options: "Unpack[CrosstalkKeywords]"
    ) -> "CrosstalkResult": ...
    @overload
    def measure(
        self, benchmark: Literal["gate_errors"], target: "Qubits", /, **options: "Unpack[CommonKeywords]"
    ) -> "GateErrorsResult": ...
    @overload
    def measure(
        self, benchmark: Literal["gate_set_shadows"], target: "Qubits", /, **options: "Unpack[GateSetShadowsKeywords]"
    ) -> "GateSetShadowsResult": ...
    @overload
    def measure(
        self, benchmark: Literal["ghz"], target: "Width", /, **options: "Unpack[CommonKeywords]"
    ) -> "GhzResult": ...
    @overload
    def measure(
        self, benchmark: Literal["interleaved_rb"], target: "Qubits", /, **options: "Unpack[InterleavedRbKeywords]"
    ) -> "InterleavedRbResult": ...
    @overload
    def measure(
        self, benchmark: Literal["mcfe"], target: "Circuit", /, **options: "Unpack[McfeKeywords]"
    ) -> "McfeResult": ...
    @overload
    def measure(
        self, benchmark: Literal["mid_circuit"], target: "Qubits", /, **options: "Unpack[CommonKeywords]"
    ) -> "MidCircuitResult": ...
    @overload
    def measure(
        self, benchmark: Literal["mirror_rb"], target: "Qubits", /, **options: "Unpack[MirrorRbKeywords]"
    ) -> "MirrorRbResult": ...
    @overload
    def measure(
        self, benchmark: Literal["native_urb"], target: "Qubits", /, **options: "Unpack[NativeUrbKeywords]"
    ) -> "NativeUrbResult": ...
    @overload
    def measure(
        self, benchmark: Literal["pauli_noise"], target: "Qubits", /, **options: "Unpack[PauliNoiseKeywords]"
    ) -> "PauliNoiseResult": ...
    @overload
    def measure(
        self, benchmark: Literal["quantum_volume"], target: "Width", /, **options: "Unpack[CommonKeywords]"
    ) -> "QuantumVolumeResult": ...
    @overload
    def measure(
        self, benchmark: Literal["readout"], target: "Qubits", /, **options: "Unpack[CommonKeywords]"
    ) -> "ReadoutResult": ...
    @overload
    def measure(
        self,
        benchmark: Literal["repetition_code"],
        target: "str | Case",
        /,
        **options: "Unpack[RepetitionCodeKeywords]",
    ) -> "RepetitionCodeResult": ...
    @overload
    def measure(
        self, benchmark: Literal["rm_unitarity"], target: "Qubits", /, **options: "Unpack[RmUnitarityKeywords]"
    ) -> "RmUnitarityResult": ...
    @overload
    def measure(
        self, benchmark: Literal["urb"], target: "Qubits", /, **options: "Unpack[UrbKeywords]"
    ) -> "UrbResult": ...
    # End of the overloads.
    # Any keyword here would let a misspelt option of the benchmarks above through.
    @overload
    def measure(self, benchmark: str, target: Any, /, **options: Unpack[CommonKeywords]) -> Result: ...
    @overload
    def measure(self, benchmark: Benchmark, target: Any, /, **options: Any) -> Result: ...
    def measure(self, benchmark: str | Benchmark, target: Any, /, **options: Any) -> Result:
        """Run a benchmark on the device, as its fixture does.

        Args:
            benchmark: Its name. For one of your own, the `Benchmark` itself lets a type checker allow any option.
            target: The qubits, such as "QB1-QB3"; one of `cases(benchmark)`; or, for `mcfe`, a circuit.
            options: The benchmark's, such as `depths=[1, 4, 16]`.
        """
        if self._record:
            raise InputError("this session is closed")
        return self._measurer.measure(
            benchmark.name if isinstance(benchmark, Benchmark) else benchmark, target, **options
        )

    def check(self, *subjects: Metric | Result, min: float | None = None, max: float | None = None) -> bool:
        """Judge metrics as `limits.check` does, and answer whether all pass. The run's verdict includes them.

        Args:
            subjects: Metrics, or results, which stand for all of their metrics.
            min: The least that passes, in the metric's own unit: 0.98, not 98.
            max: The most that passes. With neither `min` nor `max`, the threshold file's limit applies.
        """
        if self._record:
            raise InputError("this session is closed")
        metrics = self._measurer.check(*subjects, min=min, max=max, location=caller())
        return all(is_acceptable(metric, self._run.settings.allow_inconclusive) for metric in metrics)

    def close(self) -> str:
        """Store the run, and return its verdict: "pass", "fail", "inconclusive" or "error"."""
        return self._finish([]).verdict

    def summary(self) -> str:
        """Close the session, and give the table and the causes that `pytest -v` prints."""
        return "\n".join(summary(self._finish([]), verbose=True))

    def diagnose(self) -> list[Cause]:
        """Close the session, and give the causes of what did not pass, the most important first."""
        return self._finish([]).diagnosis

    def rows(self) -> list[dict[str, Any]]:
        """One for each metric so far, with its interval, limit and verdict, as `pandas.DataFrame` takes them."""
        return display.as_rows(self._so_far())

    def plot(self, figure: str | None = None) -> "Figure":
        """A Matplotlib figure of all qubits or couplers: "cz", "prx", "readout", "t1", "t2", or by default all five."""
        return display.as_plot(self._so_far(), figure)

    def _repr_html_(self) -> str:
        return display.as_html(self._so_far(), finished=self._record is not None)

    def _so_far(self) -> RunRecord:
        self._run.collector.add(self._measurer.drain())
        return self._record or self._run.so_far()[0]

    def _progress(self, line: str) -> None:
        self._ticker(line)
        if self._page:
            self._run.collector.add(self._measurer.drain())
            self._page.refresh(line)

    def _finish(self, errors: list[str]) -> RunRecord:
        if self._record is None:
            page, self._page = self._page, None
            self._run.collector.add(self._measurer.drain())
            with page.finishing() if page else contextlib.nullcontext():
                self._record = self._run.finish([], errors, complete=not errors)
            if self._record.waiting:
                print(*publish_waiting(self._run, self._record), sep="\n", file=sys.stderr)
                return self._record
            publish(self._record, self.folder, self._run.store, self._run.settings.markdown)
            for warning in announce(self._run, self._record):
                print(warning, file=sys.stderr)
        return self._record

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._finish([f"The session ended with {kind.__name__}."] if kind and kind is not WaitingError else [])


def load_run(run: str | Path = "latest", *, out: str | Path | None = None) -> StoredRun:
    """Open a stored run. Its `cases` and `result` need no device.

    Args:
        run: Its id, its folder, a baseline's name, or "latest".
        out: The folder of runs; by default the project's.
    """
    root = project_root(Path.cwd())
    settings = load_settings(root, {} if out is None else {"out": out})
    return StoredRun(Store(settings.out).folder(str(run)), Registry(settings.benchmarks, root))
