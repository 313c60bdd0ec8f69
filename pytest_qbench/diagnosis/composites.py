"""Causes on a pair whose CZ is not one gate of the device, so that the usual knobs do not exist."""

from pytest_qbench.circuits.topology import place_name
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.storage.causes import Cause

_OF_THE_GATE = ("conditional_phase", "cz_z", "cz_noise", "leakage", "cz_memory")


def on_this_device(cause: Cause, device: DeviceInfo) -> Cause:
    """The cause, with advice that a lab with this device can follow."""
    if cause.kind in _OF_THE_GATE and (built := device.composites.get(place_name(cause.qubits))):
        advice = f"This CZ is built from {built}, so that figure is no knob of yours: recalibrate the gate itself."
        return cause.model_copy(update={"advice": advice})
    return cause
