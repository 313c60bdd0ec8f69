"""An IQM server on the loopback interface, which simulates the instructions that it receives."""

import json
import re
import threading
import uuid
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import groupby

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.devices.base import Part
from pytest_qbench.devices.catalog import find_profile
from pytest_qbench.devices.emulator import Emulator


class IqmServer:
    """Tests change its attributes, and queue mishaps with `fail`."""

    token = "s3cret-t0ken-for-tests"

    def __init__(self, profile="iqm-spark-sim", faults=()):
        self.emulator = Emulator(find_profile(profile), faults)
        self.calibration = str(uuid.uuid4())
        self.healthy, self.resonators, self.uncalibrated, self.prefix = True, [], set(), "/api/v1/"
        self.max_circuits = self.max_shots = 10**9
        self.shots_returned, self.failing_jobs, self.hold, self.ran_under = 1.0, 0, None, None
        self.jobs, self.cancelled, self.on_request = {}, [], lambda method, route: None
        self._mishaps = []
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), type("Handler", (_Handler,), {"lab": self}))
        self._http.handle_error = lambda *_: None  # clients get killed on purpose
        self.url = f"http://127.0.0.1:{self._http.server_port}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._http.shutdown()
        self._http.server_close()

    def profile(self, server="", jobs=""):
        quick = "backoff_s = 0.001\npoll_s = 0.02"
        return f'format = 1\nkind = "iqm"\n[server]\nurl = "{self.url}"\n{server}\n[jobs]\n{quick}\n{jobs}\n'

    def fail(self, route, *mishaps):
        """The next requests that match get these: an HTTP status, "drop", or "lose" (do it, but do not answer)."""
        self._mishaps += [(route, mishap) for mishap in mishaps]

    @property
    def shots(self):
        return sum(job["shots"] * len(job["circuits"]) for job in self.jobs.values())

    def mishap(self, request):
        found = next((entry for entry in self._mishaps if re.search(entry[0], request)), None)
        if found:
            self._mishaps.remove(found)
        return found and found[1]

    def answer(self, route, body):
        info = self.emulator.info
        if route == "quantum-computers":
            return 200, {
                "quantum_computers": [{"id": str(uuid.UUID(int=1)), "alias": "spark", "display_name": "Spark"}]
            }
        if route.endswith("/health"):
            return 200, {"healthy": self.healthy}
        if route.endswith("static-quantum-architectures"):
            chip = {"qubits": info.qubits, "computational_resonators": self.resonators, "connectivity": info.couplers}
            return 200, [{"dut_label": "test-chip", **chip}]
        if route.endswith("dynamic-quantum-architecture"):
            asked = route.split("/")[2]
            return 200, self._architecture(self.calibration if asked == "default" else asked)
        if route == "jobs/spark/circuit":
            return self._submit(json.loads(body))
        _, job_id, *rest = [*route.split("/"), ""]
        if job_id not in self.jobs:
            return 404, {"message": "not found"}
        if rest[0] == "cancel":
            self.cancelled.append(job_id)
        return 200, self._counts(job_id) if rest[0] == "artifacts" else self._status(job_id)

    def _architecture(self, calibration):
        info = self.emulator.info
        singles = [[qubit] for qubit in info.qubits]
        loci = {"prx": singles, "measure": singles, "cz": [pair[::-1] for pair in info.couplers]}
        gates = {
            gate: {
                "implementations": {
                    "only": {"loci": [at for at in places if "-".join(sorted(at)) not in self.uncalibrated]}
                },
                "default_implementation": "only",
                "override_default_implementation": {},
            }
            for gate, places in loci.items()
        }
        return {
            "calibration_set_id": calibration,
            "qubits": info.qubits,
            "computational_resonators": [],
            "gates": gates,
        }

    def _submit(self, job):
        if len(job["circuits"]) > self.max_circuits:
            return 413, {"message": "payload too large"}
        if job["shots"] > self.max_shots:
            return 400, {"message": f"shots exceed the maximum of {self.max_shots}"}
        job_id = str(uuid.uuid4())
        job["failed"], self.failing_jobs = self.failing_jobs > 0, self.failing_jobs - 1
        job["number"] = len(self.jobs)
        self.jobs[job_id] = job
        return 200, {"id": job_id, "type": "circuit", "status": "waiting"}

    def _status(self, job_id):
        job = self.jobs[job_id]
        status = "cancelled" if job_id in self.cancelled else "failed" if job["failed"] else self.hold or "completed"
        errors = [{"message": f"the fridge warmed up; Bearer {self.token}", "source": "iqm-server"}] * job["failed"]
        used = {"calibration_set_id": self.ran_under or job["calibration_set_id"]}
        return {"id": job_id, "type": "circuit", "status": status, "errors": errors, "compilation": used}

    def _counts(self, job_id):
        job, results = self.jobs[job_id], []
        shots = int(job["shots"] * self.shots_returned)
        for keys, circuits in groupby((circuit["instructions"] for circuit in job["circuits"]), _measurement_keys):
            batch = CircuitBatch.concatenate([_steps(circuit, tuple(keys)) for circuit in circuits])
            tables = [Counter() for _ in range(len(batch))]
            if shots:
                counts = self.emulator.run(Part(batch, 0, len(batch), (job["number"], len(results))), shots)
                for at, bits, weight in zip(counts.circuit, counts.bits.tolist(), counts.weights.tolist(), strict=True):
                    tables[at]["".join(map(str, bits))] += weight
            results += [{"measurement_keys": list(keys.values()), "counts": table} for table in tables]
        return results


def _measurement_keys(instructions):
    """By qubit, and not in the order they were sent in, as a real server is free to choose."""
    return {op["locus"][0]: op["args"]["key"] for op in reversed(instructions) if op["name"] == "measure"}


def _steps(instructions, qubits):
    pulses, partners, state = [], [], "closed"
    for op in instructions:
        at = [qubits.index(qubit) for qubit in op["locus"]]
        if op["name"] == "barrier":
            state = {"pulsing": "pulsed", "coupling": "closed"}.get(state, state)
        elif op["name"] != "measure":
            pulse = op["name"] == "prx"
            taken = state != "closed" and (np.isfinite(pulses[-1][at[0]][0]) if pulse else partners[-1][at[0]] >= 0)
            if state == "closed" or taken or (pulse and state != "pulsing"):
                pulses.append([(np.nan, 0.0)] * len(qubits))
                partners.append([-1] * len(qubits))
            if pulse:
                pulses[-1][at[0]] = op["args"]["angle"], op["args"]["phase"]
            else:
                partners[-1][at[0]], partners[-1][at[-1]] = at[-1], at[0]
            state = "pulsing" if pulse else "coupling"
    return CircuitBatch(qubits, np.array(pulses), np.array(partners, np.int16), np.array([0, len(pulses)]))


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        lab, body = self.lab, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        route = self.path.split("?")[0].removeprefix(lab.prefix)
        lab.on_request(self.command, route)
        mishap = lab.mishap(f"{self.command} {route}")
        if self.headers.get("Authorization") != f"Bearer {lab.token}":
            status, answer = 401, {"message": f"rejected {self.headers.get('Authorization')}"}
        elif isinstance(mishap, int):
            status, answer = mishap, {"message": f"trouble with {self.headers.get('Authorization')}"}
        elif mishap != "drop":
            status, answer = lab.answer(route, body) if self.path.startswith(lab.prefix) else (404, {"message": "no"})
        if mishap in ("drop", "lose"):
            return
        data = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_POST = do_GET

    def log_message(self, *_):
        pass
