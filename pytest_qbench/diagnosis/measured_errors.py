"""A run's fitted model as a table of errors, to place circuits by."""

import math
from collections.abc import Iterator, Sequence

from pytest_qbench.circuits.parts import Place, without
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.diagnosis.figures import ChipFigures
from pytest_qbench.errors import InputError
from pytest_qbench.measuring.usable import Parts, places_of
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.model.qubit_steps import RADIANS_PER_HZ_US
from pytest_qbench.model.resonator import ResonatorPairs
from pytest_qbench.placement.chip_errors import ChipErrors, MidErrors, QubitErrors
from pytest_qbench.protocols.interface.budget import MID_CIRCUIT_LINES
from pytest_qbench.storage.ages import age
from pytest_qbench.storage.chip_file import from_brief
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.sources import by_place

_SLOWEST = 1e-5  # per µs


def measured_errors(record: RunRecord, *, bad_parts: bool = False) -> ChipErrors:
    """Those of the parts that the run's model covers: without the ones that are out, unless `bad_parts` are wanted."""
    if (fitted := from_brief(record)) is None:
        raise InputError(record.why_no_model)
    chip, figures, durations = record.device.topology, ChipFigures(fitted.parameters), fitted.parameters.durations
    out = [] if bad_parts else [part.qubits for part in (record.usable or Parts(record).usable()).out]
    kept = without(chip, [*out, *(place for place in places_of(chip) if not fitted.has_data(place))])
    qubits, mid = [], _mid_errors(record)
    for qubit in kept.qubits:
        gates = figures.infidelity("prx", (qubit,)), figures.infidelity("idle", (qubit,))
        prx, idle, *misreads = (min(max(error, 0.0), 0.5) for error in (*gates, *figures.misreads(qubit)))
        t1, t2, _ = (1 / max(rate, _SLOWEST) for rate in figures.rates(qubit))
        detuning, variance = (fitted.parameters[kind, (qubit,)] for kind in ("detuning", "slow_dephasing"))
        slow = RADIANS_PER_HZ_US * detuning, math.sqrt(max(variance, 0.0)), mid.get(qubit)
        qubits.append(QubitErrors(qubit, prx, idle, misreads[0], misreads[1], t1, min(t2, 2 * t1), *slow))
    couplers = tuple((*pair, min(max(figures.infidelity("cz", pair), 0.0), 0.75)) for pair in kept.couplers)
    static_zz = tuple((*pair, RADIANS_PER_HZ_US * fitted.parameters["static_zz", pair]) for pair in kept.couplers)
    if record.device.resonator:
        limits = (one.max for one in record.metrics if one.quantity == "pairs_infidelity" and not bad_parts)
        most = min(filter(None, limits), default=1.0)
        couplers, static_zz = tuple(_through_resonator(record.device, fitted, kept.qubits, out, most)), ()
    in_turn = [durations.of_gate(pair[:2]) for pair in couplers if durations.czs_at_once == 1]
    return ChipErrors(
        tuple(qubits),
        couplers,
        durations.prx,
        durations.cz,
        record.run_id,
        age(record.created),
        static_zz,
        record.device.mid_circuit,
        sum(in_turn) / max(len(in_turn), 1),
    )


def _through_resonator(
    device: DeviceInfo, fitted: ChipFit, qubits: Sequence[str], out: Sequence[Place], most: float
) -> Iterator[tuple[str, str, float]]:
    """The pairs of these qubits that err by at most `most`. One that is `out` takes all that share its CZ with it."""
    assert device.resonator
    pairs = ResonatorPairs(fitted)
    for pair in device.resonator.pairs(qubits):
        if pairs.stand_in(pair[1]) not in out and (found := pairs.infidelity(pair)) and found.value <= most:
            first, second = device.topology.ordered(pair)
            yield first, second, min(max(found.value, 0.0), 0.75)


def _mid_errors(record: RunRecord) -> dict[str, MidErrors]:
    """By qubit. A figure without a signal is as bad as can be."""

    def size(metric: MetricRecord | None) -> float | None:
        if metric is None:
            return None
        # As the largest of several, this one is above zero by chance alone.
        is_noise = metric.quantity == "spectator_error" and (metric.low or 0.0) <= 0
        return 0.0 if is_noise else 0.5 if metric.value is None else min(max(metric.value, 0.0), 0.5)

    readouts, disturbances, *others = (by_place(record.metrics, quantity) for quantity in MID_CIRCUIT_LINES)
    starts, found = by_place(record.metrics, "preparation_error"), {}
    for place in readouts.keys() & disturbances.keys():
        reset, feedback, spectator = (size(one.get(place)) for one in others)
        readout, start = size(readouts[place]) or 0.0, starts.get(place)
        preparation = min(max(start.value or 0.0, 0.0), readout) if start else 0.0
        found[place[0]] = MidErrors(readout, size(disturbances[place]) or 0.0, reset, feedback, spectator, preparation)
    return found
