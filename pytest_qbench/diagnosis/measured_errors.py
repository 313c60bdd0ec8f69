"""A run's fitted model as a table of errors, to place circuits by."""

from pytest_qbench.circuits.parts import without
from pytest_qbench.diagnosis.figures import ChipFigures
from pytest_qbench.errors import InputError
from pytest_qbench.measuring.usable import Parts, places_of
from pytest_qbench.placement.chip_errors import ChipErrors, QubitErrors
from pytest_qbench.storage.ages import age
from pytest_qbench.storage.chip_file import from_brief
from pytest_qbench.storage.record import RunRecord

_SLOWEST = 1e-5  # per µs


def measured_errors(record: RunRecord, *, bad_parts: bool = False) -> ChipErrors:
    """Those of the parts that the run's model covers: without the ones that are out, unless `bad_parts` are wanted."""
    if (fitted := from_brief(record)) is None:
        raise InputError(record.why_no_model)
    chip, figures, durations = record.device.topology, ChipFigures(fitted.parameters), fitted.parameters.durations
    out = [] if bad_parts else [part.qubits for part in (record.usable or Parts(record).usable()).out]
    kept = without(chip, [*out, *(place for place in places_of(chip) if not fitted.has_data(place))])
    qubits = []
    for qubit in kept.qubits:
        gates = figures.infidelity("prx", (qubit,)), figures.infidelity("idle", (qubit,))
        prx, idle, *misreads = (min(max(error, 0.0), 0.5) for error in (*gates, *figures.misreads(qubit)))
        t1, t2, _ = (1 / max(rate, _SLOWEST) for rate in figures.rates(qubit))
        qubits.append(QubitErrors(qubit, prx, idle, misreads[0], misreads[1], t1, min(t2, 2 * t1)))
    couplers = tuple((*pair, min(max(figures.infidelity("cz", pair), 0.0), 0.75)) for pair in kept.couplers)
    return ChipErrors(tuple(qubits), couplers, durations.prx, durations.cz, record.run_id, age(record.created))
