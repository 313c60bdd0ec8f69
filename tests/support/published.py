"""A profile's figures as an IQM server publishes them."""

import uuid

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
    observations = [
        observation(f"gates.{gate}.{implementations[gate]}.{locus}.duration", duration * 1e-6, "s")
        for gate, locus, duration in gates
    ]
    return observation_set("calibration-set", observations)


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
