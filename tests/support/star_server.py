"""A loopback IQM server with a Star, which the real client's validation guards and an independent simulator plays."""

import json
from itertools import groupby

from iqm.iqm_client import CircuitValidationError
from iqm.iqm_client.validation import validate_circuit_instructions
from iqm.pulse import Circuit, CircuitOperation
from iqm.station_control.interface.models import DynamicQuantumArchitecture

from tests.support.plain_chip import CZ_NS, MOVE_NS, PRX_NS, RESONATOR, PlainChip
from tests.support.published import observation, observation_set
from tests.support.server import IqmServer


class StarServer(IqmServer):
    """`star` has the errors, and `missing` the gates without a calibration, each as (gate, qubit)."""

    def __init__(self, width, star=None):
        super().__init__()
        self.qubits, self.star, self.missing = [f"QB{n + 1}" for n in range(width)], star or PlainChip(), set()
        self.publishes_groups, self.resonators = False, [RESONATOR]

    def answer(self, route, body, query):
        if route.endswith("static-quantum-architectures"):
            chip = {"qubits": self.qubits, "connectivity": [(RESONATOR, qubit) for qubit in self.qubits]}
            return 200, [{"dut_label": self.label, "computational_resonators": self.resonators, **chip}]
        if route.startswith("jobs/") and "/artifacts/" in route:
            job = self.jobs[route.split("/")[1]]
            return 200, [self._play(circuit["instructions"], job["shots"]) for circuit in job["circuits"]]
        return super().answer(route, body, query)

    def _calibration(self, asked, part=""):
        if part:
            return super()._calibration(asked, part) if part != "metrics" else (404, {"message": "not found"})
        lengths = {"prx": PRX_NS, "cz": CZ_NS, "move": MOVE_NS}
        observations = [
            observation(f"gates.{gate}.plain.{'__'.join(locus)}.duration", lengths[gate] * 1e-9, "s")
            for gate in lengths
            for locus in self._loci(gate)
        ]
        return 200, observation_set("calibration-set", observations)

    def _loci(self, gate):
        partner = [RESONATOR] if gate in ("cz", "move") else []
        return [[qubit, *partner] for qubit in self.qubits if (gate, qubit) not in self.missing]

    def _architecture(self, calibration):
        defaults = {"default_implementation": "plain", "override_default_implementation": {}}
        gates = {
            gate: {"implementations": {"plain": {"loci": self._loci(gate)}}, **defaults}
            for gate in ("prx", "measure", "cz", "move")
        }
        parts = {"qubits": self.qubits, "computational_resonators": self.resonators, "gates": gates}
        return {"calibration_set_id": calibration, **parts}

    def _broken_rule(self, job):
        today = DynamicQuantumArchitecture.model_validate_json(json.dumps(self._architecture(self.calibration)))
        circuits = [
            Circuit("sent", tuple(CircuitOperation(op["name"], tuple(op["locus"]), op["args"]) for op in operations))
            for operations in (circuit["instructions"] for circuit in job["circuits"])
        ]
        try:
            validate_circuit_instructions(today, circuits)  # strict about MOVEs
        except CircuitValidationError as error:
            return 400, str(error)
        return super()._broken_rule(job)

    def _play(self, instructions, shots):
        stretches = groupby(instructions, lambda op: op["name"] == "barrier")
        layers = [list(map(_plain, operations)) for is_barrier, operations in stretches if not is_barrier]
        keys = [op["args"]["key"] for op in instructions if op["name"] == "measure"]
        return {"measurement_keys": keys, "counts": self.star.counts(layers, shots)}


def _plain(op):
    args = op["args"]
    params = {"prx": (args.get("angle"), args.get("phase")), "delay": (args.get("duration", 0) * 1e9,)}
    return op["name"], tuple(op["locus"]), params.get(op["name"], ())
