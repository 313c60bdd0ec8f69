"""A profile's figures as an IQM server publishes them."""

import base64
import uuid

import numpy as np

from pytest_qbench.devices.emulators.profile_noise import noise_of


def observation(field, value, unit="", **more):
    stamp = "2026-01-31T15:07:13"
    dates = {"created_timestamp": stamp, "modified_timestamp": stamp}
    return {"dut_field": field, "value": value, "unit": unit, "uncertainty": None, "invalid": False, **dates, **more}


def observation_set(kind, observations):
    return {
        "observation_set_type": kind,
        "observation_set_id": str(uuid.UUID(int=2)),
        "dut_label": "test-chip",
        "created_timestamp": "2026-01-31T15:07:13Z",
        "end_timestamp": None,
        "observations": [{"observation_id": number, **one} for number, one in enumerate(observations)],
    }


def calibration_set(profile, implementations):
    topology, noise = profile.topology(), noise_of(profile)
    gates = [("prx", qubit, noise.gate_time((qubit,))) for qubit in topology.qubits]
    gates += [("cz", f"{b}__{a}", noise.gate_time((a, b))) for a, b in topology.couplers]
    gates += [("measure", qubit, noise.mid.measure_time) for qubit in topology.qubits]
    observations = [
        observation(f"gates.{gate}.{implementations[gate]}.{locus}.duration", duration * 1e-6, "s")
        for gate, locus, duration in gates
    ]
    delays = np.array([0.5, 1.0]) * noise.mid.feedback_time * 1e-6  # one for each probe line
    packed = {"__ndarray__": "true", "data": base64.b64encode(delays).decode(), "dtype": "float64", "shape": [2]}
    observations += [
        observation(f"gates.cc_prx.prx_composite.{qubit}.control_delays", packed, "s") for qubit in topology.qubits
    ]
    return observation_set("calibration-set", observations)


def channel_properties(groups):
    """The protobuf artifact of a chip with one probe line for each feedback group."""
    from iqm.data_definitions.common.v1 import channel_properties_pb2

    channels = channel_properties_pb2.ChannelPropertyDictionary()
    for number, group in enumerate(groups, 1):
        for qubit in group:
            channels.channel_property_mapping[f"{qubit}__drive.awg"].awg.fast_feedback_sources.append(f"PL-{number}")
    return channels.SerializeToString()


def quality_metrics(profile, implementations):
    """Those that the profile states for single qubits and couplers."""
    observations = []
    for qubit, noise in profile.fields.qubit.items():
        if noise.t1_us:
            observations += [
                observation(f"characterization.model.{qubit}.t1_time", noise.t1_us * 1e-6, "s"),
                observation(f"characterization.model.{qubit}.t2_echo_time", noise.t2_us * 1e-6, "s"),
                observation(f"metrics.ssro.measure.constant.{qubit}.error_0_to_1", noise.readout_0),
                observation(f"metrics.ssro.measure.constant.{qubit}.error_1_to_0", noise.readout_1),
            ]
        if noise.infidelity:
            field = f"metrics.rb.prx.{implementations['prx']}.{qubit}.fidelity:par=d2"
            observations.append(observation(field, 1 - noise.infidelity))
    for name, noise in profile.fields.coupler.items():
        if noise.infidelity:
            field = f"metrics.irb.cz.{implementations['cz']}.{name.replace('-', '__')}.fidelity:par=d2"
            observations.append(observation(field, 1 - noise.infidelity, uncertainty=0.0005))
    return observation_set("quality-metric-set", observations)
