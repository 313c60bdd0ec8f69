"""What a Qiskit backend can do before the end of a circuit."""

from collections.abc import Iterator, Sequence

from pytest_qbench.circuits.mid_circuit import MidCircuitSupport
from pytest_qbench.devices.claims import Claim, claimed_slowest
from pytest_qbench.devices.profile import ProfileFields
from pytest_qbench.devices.qiskit.figures import gate_claims
from pytest_qbench.devices.qiskit.gates import NativeGates
from pytest_qbench.devices.qiskit.providers.base import Provider


def mid_claims(provider: Provider, names: Sequence[str]) -> Iterator[Claim]:
    """The target's figures of these operations. `names` are the qubits', by index."""
    target = provider.backend.target
    for wire, name in enumerate(names):
        if (measure := provider.mid_measure()) != "measure":
            yield from gate_claims(target, measure, (wire,), (name,), "mid_readout_error", "mid_measure_duration_ns")
        yield from gate_claims(target, "reset", (wire,), (name,), "mid_reset_error", "reset_duration_ns")


def mid_circuit_of(
    provider: Provider, gates: NativeGates, names: Sequence[str], claims: Sequence[Claim], fields: ProfileFields
) -> MidCircuitSupport:
    """A target does not say whether its `measure` may come early. So the provider does, or else the profile."""
    is_able = provider.measures_midway() or "measure" in (fields.mid_circuit or ())
    measure, reset = (
        tuple(name for wire, name in enumerate(names) if gates.works(operation, (wire,)))
        for operation in (provider.mid_measure(), "reset")
    )
    measure, groups = measure if is_able else (), []
    if measure and "if_else" in gates.target.operation_names:
        given = provider.feedback_groups(measure, fields.run_options)
        groups = [own for group in given if (own := tuple(name for name in measure if name in group))]
    measure_ns, reset_ns, feedback_ns = (
        claimed_slowest(claims, f"{name}_duration_ns") for name in ("mid_measure", "reset", "feedback")
    )
    measure_us = fields.timing.stated_us("measure_ns", measure_ns or claimed_slowest(claims, "measure_duration_ns"))
    times = measure_us, reset_ns and reset_ns / 1000, fields.timing.stated_us("feedback_ns", feedback_ns)
    reset = reset if is_able else ()
    return MidCircuitSupport(measure, reset, tuple(groups), *times).only(fields.mid_circuit)
