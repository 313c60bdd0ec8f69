"""Put what the run's fitted chip predicts beside the metrics of the benchmarks that can say so."""

from collections.abc import Mapping

from pytest_qbench.diagnosis.evidence import Evidence
from pytest_qbench.diagnosis.measured_errors import measured_errors
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord

# A prediction is no better than the errors that it rests on, so only a loss beyond this many times it is a gap.
_GAP = 1.3


def with_predictions(record: RunRecord, evidence: Mapping[str, Evidence], registry: Registry) -> RunRecord:
    """A copy whose metrics have their `predicted`, with a note for each clear gap and for what cannot be predicted."""
    able = {benchmark.name: benchmark.predict for benchmark in registry if benchmark.predict}
    measured = [one for one in record.measurements if one.benchmark in able and one.experiments]
    errors = measured_errors(record, bad_parts=True) if measured and record.model else None
    found: dict[tuple[str, str], Estimate] = {}
    notes = []
    for one in measured:
        plan = evidence[one.experiments[0]].experiment.plans[one.member]
        if errors and _covers(errors, plan):
            predicted = able[one.benchmark](plan, Case(one.case, one.qubits, one.kind), errors)
            found |= {(one.key, name): estimate for name, estimate in predicted.items()}
        else:
            notes.append(f"{one.benchmark} has no prediction: that needs gate_errors and mid_circuit in the same run.")
    metrics, gaps = [], dict[str, str]()
    for metric in record.metrics:
        if expected := found.get((metric.measurement, metric.name)):
            metric = metric.model_copy(update={"predicted": max(expected.value, 0.0)})
            if metric.sound and metric.better == "lower" and (metric.low or 0.0) > _GAP * expected.high:
                gaps.setdefault(metric.measurement, _gap(metric))
        metrics.append(metric)
    notes = list(dict.fromkeys([*record.notes, *notes, *gaps.values()]))
    return record.model_copy(update={"metrics": metrics, "notes": notes})


def _covers(errors: ChipErrors, plan: Plan) -> bool:
    known = {qubit.name for qubit in errors.qubits if qubit.mid or not plan.circuits.mid_circuit}
    return known.issuperset(plan.circuits.qubits) and all(
        errors.topology.coupled(*one) for one in plan.circuits.couplers
    )


def _gap(metric: MetricRecord) -> str:
    return (
        f"{metric.benchmark} {metric.where}: {metric.name} is {metric.interval}, where today's gates and measurements "
        f"predict {metric.predicted:.2g}. The gap points to errors that strike several qubits or rounds together, "
        "which no benchmark of single gates sees."
    )
