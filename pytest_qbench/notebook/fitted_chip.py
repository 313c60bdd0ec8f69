"""The error model, fitted to a run or to anyone's circuits and counts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.diagnosis.twin import twin_of_fit
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import plain_key, split_place, unknown
from pytest_qbench.model.chip_fit import LIFETIMES, NO_DATA, ChipFit
from pytest_qbench.model.parameters import ALL_QUBIT_KINDS, COUPLER_KINDS
from pytest_qbench.report import chip_table
from pytest_qbench.runs.foreign_fit import fit_foreign
from pytest_qbench.stats.estimate import Estimate

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

Qubits = str | Sequence[str]


class FittedChip:
    """A chip's fitted errors. `fit` and `StoredRun.chip` give one. Print it, or show it in a notebook, for a table.

    Attributes:
        used: The share of the shots that were given to `fit` and that it could use; None for a run.
        notes: Why it left out the rest, and what else there is to know.
    """

    def __init__(
        self, fitted: ChipFit, source: str, chip: Topology, used: float | None = None, notes: Sequence[str] = ()
    ) -> None:
        self._fitted, self._source, self._chip = fitted, source, chip
        self.used, self.notes = used, list(notes)

    def infidelity(self, gate: Literal["prx", "idle", "cz"], qubits: Qubits) -> Estimate:
        """A gate's average infidelity. If the data do not give it, its numbers are NaN and its `problem` says why."""
        if gate not in ("prx", "idle", "cz"):
            raise InputError(unknown("gate", str(gate), ("prx", "idle", "cz")))
        place = self._place(qubits, 2 if gate == "cz" else 1, gate)
        return self._fitted.infidelity(gate, place) if self._fitted.has_data(place) else Estimate.missing(NO_DATA)

    def parameter(self, name: str, qubits: Qubits) -> Estimate | None:
        """One of the model's parameters, such as "amplitude", or "t1" or "t2"; None if these data leave it open."""
        if plain_key(name) in LIFETIMES:
            return self._fitted.lifetime(plain_key(name), self._place(qubits, 1, name))
        widths = {kind.name: 1 for kind in ALL_QUBIT_KINDS} | {kind.name: 2 for kind in COUPLER_KINDS}
        if (kind := plain_key(name)) not in widths:
            raise InputError(unknown("parameter", name, [*widths, *LIFETIMES]))
        place = self._place(qubits, widths[kind], kind)
        if place != self._chip.find(split_place(qubits) if isinstance(qubits, str) else qubits):
            kind = kind.replace("first", "second") if "first" in kind else kind.replace("second", "first")
        return self._fitted.estimate(kind, place) if self._fitted.determines(kind, place) else None

    def misfit(self, qubits: Qubits) -> float | None:
        """χ² per degree of freedom of the circuits on this qubit alone, or on this pair; None if there were none."""
        misfit = self._fitted.misfit(self._place(qubits))
        return misfit.ratio if misfit else None

    @property
    def undetermined(self) -> dict[str, list[str]]:
        """By place: the parameters that these data leave open."""
        return {place_name(place): chip_table.left_open(self._fitted, place) for place in self._fitted.places}

    def twin(self) -> str:
        """The text of an emulator's profile with these errors. Save it as a .toml file, and use that as a device."""
        return twin_of_fit(self._fitted, self._source, self._chip).text

    def __repr__(self) -> str:
        return "\n".join(chip_table.as_text(self._fitted, self.used, self.notes))

    def _repr_html_(self) -> str:
        return chip_table.as_html(self._fitted, self.used, self.notes)

    def _place(self, qubits: Qubits, width: int | None = None, of: str = "") -> Place:
        found = self._chip.find(split_place(qubits) if isinstance(qubits, str) else qubits)
        if width and len(found) != width:
            raise InputError(f"{of} is of {'one qubit' if width == 1 else 'a pair'}, not of {place_name(found)}")
        return self._chip.ordered(found)


def fit(
    circuits: "QuantumCircuit | Sequence[QuantumCircuit]",
    counts: Mapping[Any, int] | Sequence[Mapping[Any, int]],
    *,
    prx_ns: float | None = None,
    cz_ns: float | None = None,
    dt_ns: float | None = None,
) -> FittedChip:
    """Fit the error model to an experiment that was run elsewhere. Qubit n of the circuits is called Qn.

    Args:
        circuits: As they were played: each one-qubit gate that turns is one pulse, and Z rotations are free.
        counts: For each circuit its counts as Qiskit gives them, with the first classical bit on the right.
        prx_ns: How long a pulse takes.
        cz_ns: How long a CZ or an idle gate takes. Without both, lifetimes and frequencies come only from delays.
        dt_ns: How long the backend's dt is, if delays are given in it.
    """
    from qiskit import QuantumCircuit

    from pytest_qbench.circuits.importing.qiskit_experiments import read_experiment

    given = _listed(circuits, QuantumCircuit)
    experiment = read_experiment(given, _listed(counts, Mapping))
    names = [f"Q{n}" for n in range(max(one.num_qubits for one in given))]
    found = fit_foreign(experiment, names, prx_ns, cz_ns, dt_ns)
    return FittedChip(found.chip, "the fitted circuits", found.chip.parameters.layout.topology, found.used, found.notes)


def _listed(given: Any, single: type) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, single | str) else [given]
