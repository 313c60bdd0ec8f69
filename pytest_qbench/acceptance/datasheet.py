"""A vendor's guaranteed figures: the `[datasheet]` table of a threshold file, or of a file of its own."""

from typing import Annotated

from pydantic import AfterValidator, Field

from pytest_qbench.inputs.values import Fraction, Positive, Table
from pytest_qbench.protocols.interface.budget import Budget, ErrorRate, GhzQubits, Lifetime, Volume

# A median bounds no single part. Each then gets at least this many times the median's error.
_SPREAD = 2.0
# By a figure's name: its line of the budget.
_LINES = {
    "one_qubit_fidelity": "one_qubit_infidelity",
    "cz_fidelity": "cz_infidelity",
    "readout_fidelity": "readout_error",
    "mid_readout_fidelity": "mid_readout_error",
    "qnd_fidelity": "disturbance",
    "reset_fidelity": "reset_error",
    "feedback_fidelity": "feedback_error",
}
_DEMANDS = ("t1_us", "t2_echo_us", "ghz_qubits", "quantum_volume", "error_per_layered_gate")


def _fidelity(value: float) -> float:
    if not 0.75 <= value <= 0.999999:
        hint = "; give the fidelity, not the error" if value < 0.25 else ""
        raise ValueError(f"{value:g} is outside 0.75 to 0.999999{hint}")
    return value


_Fidelity = Annotated[Fraction, AfterValidator(_fidelity)]


class Datasheet(Table):
    """A figure without `median_` is guaranteed of every qubit or coupler. Fidelities are average gate fidelities."""

    name: Annotated[str, Field(max_length=200)] = ""
    one_qubit_fidelity: _Fidelity | None = None
    median_one_qubit_fidelity: _Fidelity | None = None
    cz_fidelity: _Fidelity | None = None
    median_cz_fidelity: _Fidelity | None = None
    readout_fidelity: _Fidelity | None = None
    median_readout_fidelity: _Fidelity | None = None
    mid_readout_fidelity: _Fidelity | None = None
    median_mid_readout_fidelity: _Fidelity | None = None
    qnd_fidelity: _Fidelity | None = None
    median_qnd_fidelity: _Fidelity | None = None
    reset_fidelity: _Fidelity | None = None
    median_reset_fidelity: _Fidelity | None = None
    feedback_fidelity: _Fidelity | None = None
    median_feedback_fidelity: _Fidelity | None = None
    t1_us: Lifetime | None = None
    median_t1_us: Lifetime | None = None
    t2_echo_us: Lifetime | None = None
    median_t2_echo_us: Lifetime | None = None
    error_per_layered_gate: ErrorRate | None = None
    ghz_qubits: GhzQubits | None = None
    quantum_volume: Volume | None = None
    shots_per_second: Positive | None = None

    @property
    def figures(self) -> dict[str, float]:
        """Those that are given."""
        return self.model_dump(exclude_none=True, exclude={"name"})

    def applied_to(self, budget: Budget) -> Budget:
        """The budget, with the lines that these figures speak of."""
        figures = self.figures
        lines = {name: figures[name] for name in _DEMANDS if name in figures}
        for name, line in _LINES.items():
            if name in figures:
                lines[line] = round(1 - figures[name], 9)
            elif (median := figures.get(f"median_{name}")) and getattr(budget, line):
                lines[line] = max(getattr(budget, line), min(round(_SPREAD * (1 - median), 9), 0.25))
        return budget.model_copy(update=lines)

    def completing(self, budget: Budget) -> Budget:
        """The budget, with the widths that must be measured for these figures, where it names none."""
        widths = {name: getattr(budget, name) or getattr(self, name) for name in ("ghz_qubits", "quantum_volume")}
        return budget.model_copy(update=widths)
