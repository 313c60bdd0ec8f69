"""An IQM server on the loopback interface, which has real sites' rules and simulates the instructions that it gets.

The wording and status codes of its refusals are guesses, but for Helmi's; tests vary them.
"""

import json
import re
import threading
import time
import uuid
from dataclasses import replace
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from pytest_qbench.devices.emulators.emulator import Emulator
from tests.support import published
from tests.support.lab import profile_of
from tests.support.playback import duration_over_t2, job_of, play

HELMI_REFUSAL = 401, "Too many circuits {sent} in batch (max: {limit})"


class IqmServer:
    """Tests change its attributes, and queue mishaps with `fail`. A refusal is (status, message)."""

    token = "s3cret-t0ken-for-tests"

    def __init__(self, profile="iqm-spark-sim", faults=()):
        self.become(profile, faults)
        self.calibration, self.older_calibrations = str(uuid.uuid4()), set()
        self.implementations = {"prx": "drag_crf", "cz": "tgss", "measure": "constant", "cc_prx": "prx_composite"}
        # The qubits that hear each other: by default all. Without a group there is no `cc_prx`.
        self.feedback_groups, self.publishes_groups = None, True
        self.healthy, self.resonators, self.uncalibrated, self.prefix = True, [], set(), "/api/v1/"
        self.publishes, self.other_computers, self.label = True, [], "test-chip"
        # The site's rules.
        self.max_circuits = self.max_shots = self.max_queued = self.credit_shots = 10**12
        self.too_many_circuits = 413, "payload too large"
        self.no_credit = 402, "Insufficient credits"
        self.booking = None  # the refusal for jobs outside the timeslot queue
        self.t2_multiple = None  # of the T2 check, unless a job sets its own
        self.refuses_late = False  # a job that breaks a rule is taken, and then fails
        self.queue_s, self.blocked_until, self.block = 0.0, 0.0, (429, "Rate limit exceeded")
        self.timed = False  # whether its jobs say that they ran for 8 s
        self.paced = False  # whether they give the time that their size takes instead, as under the fault `slow`
        self.shots_returned, self.failing_jobs, self.hold, self.ran_under = 1.0, 0, None, None
        self.jobs, self.cancelled, self.on_request = {}, [], lambda method, route: None
        self.requests, self.submits, self._mishaps = [], 0, []
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), type("Handler", (_Handler,), {"lab": self}))
        self._http.handle_error = lambda *_: None  # clients get killed on purpose
        self.url = f"http://127.0.0.1:{self._http.server_port}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._http.shutdown()
        self._http.server_close()

    def become(self, profile, faults=()):
        """Take the chip of a built-in profile, or of a profile's text."""
        self.chip = profile_of(profile)
        # A server is sent nothing for a layer without pulses, and so spends no time on it.
        timing = self.chip.fields.timing.model_copy(update={"skip_empty_layers": True})
        played = replace(self.chip, fields=self.chip.fields.model_copy(update={"timing": timing}))
        self.emulator = Emulator(played, faults)

    def profile(self, server="", jobs=""):
        quick = "backoff_s = 0.001\npoll_s = 0.02"
        return f'format = 1\nkind = "iqm"\n[server]\nurl = "{self.url}"\n{server}\n[jobs]\n{quick}\n{jobs}\n'

    def fail(self, route, *mishaps):
        """The next requests that match get these: a status, a refusal, "drop", or "lose" (do it, but do not answer)."""
        self._mishaps += [(route, mishap) for mishap in mishaps]

    def block_at(self, request, seconds):
        """Start a rate-limit block at the first request that matches."""

        def watch(method, route):
            if not self.blocked_until and re.search(request, f"{method} {route}"):
                self.blocked_until = time.monotonic() + seconds

        self.on_request = watch

    @property
    def shots(self):
        """Of the jobs that kept the rules."""
        return sum(job["shots"] * len(job["circuits"]) for job in self.jobs.values() if not job["refused"])

    def mishap(self, request):
        if time.monotonic() < self.blocked_until:
            return self.block
        found = next((entry for entry in self._mishaps if re.search(entry[0], request)), None)
        if found:
            self._mishaps.remove(found)
        return found and found[1]

    def answer(self, route, body, query):
        info = self.emulator.info
        if route == "quantum-computers":
            aliases = enumerate(["spark", *self.other_computers], 1)
            computers = [{"id": str(uuid.UUID(int=n)), "alias": alias, "display_name": alias} for n, alias in aliases]
            return 200, {"quantum_computers": computers}
        if route.endswith("/health"):
            return 200, {"healthy": self.healthy}
        if route.endswith("static-quantum-architectures"):
            chip = {"qubits": info.qubits, "computational_resonators": self.resonators, "connectivity": info.couplers}
            return 200, [{"dut_label": self.label, **chip}]
        if route.endswith("channel-properties") and self.publishes_groups:
            return 200, published.channel_properties(self._groups)
        if route.startswith("calibration-sets/"):
            return self._calibration(*route.split("/")[2:])
        if route == "jobs/spark/circuit":
            return self._submit(json.loads(body) | {"timeslot": "use_timeslot=true" in query})
        _, job_id, *rest = [*route.split("/"), ""]
        if job_id not in self.jobs:
            return 404, {"message": "not found"}
        if rest[0] == "cancel":
            self.cancelled.append(job_id)
        if rest[0] == "artifacts":
            job = self.jobs[job_id]
            return 200, play(self.emulator, job, int(job["shots"] * self.shots_returned))
        return 200, self._status(job_id)

    @property
    def _groups(self):
        return [self.emulator.info.qubits] if self.feedback_groups is None else self.feedback_groups

    def _calibration(self, asked, part=""):
        if asked not in ("default", self.calibration, *self.older_calibrations):
            return 404, {"message": "no such calibration set"}
        if part == "dynamic-quantum-architecture":
            return 200, self._architecture(self.calibration if asked == "default" else asked)
        if not self.publishes:
            return 404, {"message": "not found"}
        return 200, (published.quality_metrics if part else published.calibration_set)(self.chip, self.implementations)

    def _architecture(self, calibration):
        info = self.emulator.info
        singles = [[qubit] for qubit in info.qubits]
        loci = {"prx": singles, "measure": singles, "cz": [pair[::-1] for pair in info.couplers]}
        if heard := [[qubit] for qubit in info.qubits if any(qubit in group for group in self._groups)]:
            loci["cc_prx"] = heard
        gates = {
            gate: {
                "implementations": {
                    self.implementations[gate]: {
                        "loci": [at for at in places if "-".join(sorted(at)) not in self.uncalibrated]
                    }
                },
                "default_implementation": self.implementations[gate],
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

    def _broken_rule(self, job):
        circuits, multiple = len(job["circuits"]), job["max_circuit_duration_over_t2"]
        multiple = self.t2_multiple if multiple is None else multiple
        if unheard := next(filter(None, map(self._unheard, job["circuits"])), None):
            return 400, unheard
        if self.booking and not job["timeslot"]:
            return self.booking
        if circuits > self.max_circuits:
            return self.too_many_circuits[0], self.too_many_circuits[1].format(sent=circuits, limit=self.max_circuits)
        if job["shots"] > self.max_shots:
            return 400, f"shots exceed the maximum of {self.max_shots}"
        if self.shots + circuits * job["shots"] > self.credit_shots:
            return self.no_credit
        if multiple and duration_over_t2(self.emulator, job) > multiple:
            return 400, f"A circuit takes longer than {multiple} times the shortest T2 of its qubits"
        return None

    def _unheard(self, circuit):
        """Why one of the circuit's conditional pulses gets no signal, if one does not."""
        sent = set()
        for op in circuit["instructions"]:
            if op["name"] == "measure":
                sent.add((op["locus"][0], op["args"].get("feedback_key")))
            elif op["name"] == "cc_prx":
                source, target = op["args"]["feedback_qubit"], op["locus"][0]
                if (source, op["args"]["feedback_key"]) not in sent:
                    return f"no measurement of {source} has the feedback key {op['args']['feedback_key']}"
                if not any({source, target} <= set(group) for group in self._groups):
                    return f"{target} does not receive feedback from {source}"
        return None

    def _submit(self, job):
        self.submits += 1
        if sum(self._state(job_id) == "waiting" for job_id in self.jobs) >= self.max_queued:
            return 403, {"message": "Too many queued jobs"}
        refusal = self._broken_rule(job)
        if refusal and not self.refuses_late:
            return refusal[0], {"message": refusal[1]}
        job_id = str(uuid.uuid4())
        job["failed"], self.failing_jobs = self.failing_jobs > 0, self.failing_jobs - 1
        job.update(number=len(self.jobs), refused=refusal and refusal[1], due=time.monotonic() + self.queue_s)
        if self.paced or self.emulator.stages[0].control.slow != 1:
            job["seconds"] = self.emulator.seconds(job_of(job, job["shots"]))
        self.jobs[job_id] = job
        return 200, {"id": job_id, "type": "circuit", "status": "waiting"}

    def _state(self, job_id):
        job = self.jobs[job_id]
        if job_id in self.cancelled:
            return "cancelled"
        if job["failed"] or job["refused"]:
            return "failed"
        return self.hold or ("waiting" if time.monotonic() < job["due"] else "completed")

    def _status(self, job_id):
        job = self.jobs[job_id]
        reason = job["refused"] or (job["failed"] and f"the fridge warmed up; Bearer {self.token}")
        steps = ["created", "execution_started"] if job.get("started") else ["created"]
        times = dict.fromkeys(steps, "2026-01-31T15:07:13Z")
        if (self.timed or "seconds" in job) and self._state(job_id) == "completed":
            ended = datetime.fromisoformat(times["created"]) + timedelta(seconds=job.get("seconds", 8))
            times |= {"execution_started": times["created"], "execution_ended": ended.isoformat()}
        return {
            "id": job_id,
            "type": "circuit",
            "status": self._state(job_id),
            "queue_position": 1
            + sum(self._state(other) == "waiting" for other in list(self.jobs)[: list(self.jobs).index(job_id)]),
            "errors": [{"message": reason, "source": "iqm-server"}] if reason else [],
            "compilation": {"calibration_set_id": self.ran_under or job["calibration_set_id"]},
            "timeline": [{"source": "iqm-server", "status": step, "timestamp": time} for step, time in times.items()],
        }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        lab, body = self.lab, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path, _, query = self.path.partition("?")
        route = path.removeprefix(lab.prefix)
        lab.requests.append(f"{self.command} {route}")
        lab.on_request(self.command, route)
        mishap = lab.mishap(f"{self.command} {route}")
        if self.headers.get("Authorization") != f"Bearer {lab.token}":
            status, answer = 401, {"message": f"rejected {self.headers.get('Authorization')}"}
        elif isinstance(mishap, int):
            status, answer = mishap, {"message": f"trouble with {self.headers.get('Authorization')}"}
        elif isinstance(mishap, tuple):
            status, answer = mishap[0], {"message": mishap[1]}
        elif mishap != "drop":
            status, answer = lab.answer(route, body, query) if path.startswith(lab.prefix) else (404, {"message": "no"})
        if mishap in ("drop", "lose"):
            return
        data = answer if isinstance(answer, bytes) else json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_POST = do_GET

    def log_message(self, *_):
        pass
