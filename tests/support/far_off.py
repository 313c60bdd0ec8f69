"""A good pair of qubits to plant gross faults on, and a fault that no emulator has."""

import math
from types import SimpleNamespace

from pytest_qbench.circuits.counts import Counts
from tests.support.lab import Lab

CHIP = """
format = 1
qubits = ["A", "B"]
couplers = ["A-B"]
timing = {{ prx_ns = {prx_ns}, cz_ns = 68 }}
qubit."*" = {{ t1_us = 140, t2_us = 95, infidelity = 0.0006, readout_0 = 0.01, readout_1 = 0.01 }}
coupler."*" = {{ infidelity = 0.006 }}
"""


def flipping_interval(seed, hertz=0.9e6, prx_ns=40):
    """A's PRX infidelity and its truth, when it is above its drive in half of all shots and below in the rest."""
    chip = CHIP.format(prx_ns=prx_ns)
    above, below = (
        Lab(chip, [f"detuning-hz:A:{sign * hertz}"], 2 * seed + (sign > 0), level="health", qubits=("A",))
        for sign in (1, -1)
    )
    halves = [lab.run for lab in (above, below)]

    def run(wanted, also, test):
        half = SimpleNamespace(key=wanted.key, circuits=wanted.circuits, shots=wanted.shots // 2)
        return Counts.gather([(0, one(half, also, test)) for one in halves])

    above.run = run
    # Off resonance by the phase δ in its time, a pulse of θ errs by a rotation of 2·δ·sin(θ/2)/θ.
    phase = 2 * math.pi * hertz * prx_ns * 1e-9
    coherent = sum(
        share * (2 * phase * math.sin(angle / 2) / angle) ** 2 / 6
        for angle, share in ((math.pi / 2, 0.8), (math.pi, 0.2))
    )
    return above.measure("gate_errors", "prx-A").infidelity, 0.0006 + coherent
