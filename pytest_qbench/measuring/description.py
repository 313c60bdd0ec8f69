"""What is known of a measurement before it has any counts."""

from typing import Any

from pytest_qbench.circuits.topology import place_name
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.measuring.planner import chosen_options
from pytest_qbench.protocols.interface.benchmark import Benchmark
from pytest_qbench.protocols.interface.case import Case, Options
from pytest_qbench.protocols.interface.plan import Plan, fingerprint
from pytest_qbench.protocols.interface.qubit_names import renamed_data
from pytest_qbench.storage.metrics import MeasurementRecord


def describe(benchmark: Benchmark, case: Case, options: Options) -> MeasurementRecord:
    """As far as it does not depend on the plan."""
    chosen = chosen_options(options)
    return MeasurementRecord(
        key=fingerprint([benchmark.name, case.name, case.qubits, case.digest, chosen]),
        benchmark=benchmark.name,
        title=benchmark.title,
        case=case.name,
        qubits=case.qubits,
        kind=case.kind,
        options=", ".join(f"{name}={_brief(value)}" for name, value in chosen.items()),
        analysis={name: value for name, value in chosen.items() if name in options.analysis_only},
        meanings={spec.name: spec.meaning for spec in benchmark.metrics},
    )


def declared(benchmark: Benchmark, record: MeasurementRecord, name: str) -> dict[str, Any]:
    """The fields of the `MetricRecord` for the metric `name` that say what it is."""
    spec = benchmark.metric(name)
    return {
        **record.subject(),
        **benchmark.declaration(name, record.case, record.kind),
        **{field: getattr(spec, field) for field in ("name", "better", "signed", "shown", "optional")},
        "claim": spec.claim.replace("{kind}", record.kind),
        "measurement": record.key,
    }


def settings_of(benchmark: Benchmark, record: MeasurementRecord, plan: Plan, device: DeviceInfo) -> str:
    """A hash of all that defines a figure which is no physical quantity."""
    # In numbered names, so that the hash is the same whether or not the provider's names are known.
    meta, qubits = renamed_data([plan.meta, plan.circuits.qubits], device.numbered)
    parts: list[object] = [
        meta,
        []
        if benchmark.chooses_qubits and record.kind and not record.case.endswith(place_name(record.qubits))
        else qubits,
        record.analysis,
        record.simultaneous,
    ]
    if record.run_options:  # the usual ones add nothing, so that stored hashes without them stay valid
        parts.append(record.run_options)
    if device.idle and plan.circuits.idling().any():
        parts.append(device.idle)
    if device.pulses and plan.circuits.pulsed().any():
        parts.append(device.pulses)
    return fingerprint(parts)


def design_of(plan: Plan) -> dict[str, str]:
    """The plan's `meta` in brief. Lists and tuples read alike, since a stored plan has only lists."""
    return {str(key): _brief(renamed_data(value, {})) for key, value in plan.meta.items()}


def _brief(value: object) -> str:
    text = getattr(value, "__name__", None) or str(value)
    return text if len(text) <= 40 else "#" + fingerprint(value)[:6]
