"""Runs of the real iqm-client against the loopback server."""

LAB = "--device=lab.toml", "--qbench-seed=1", "--showlocals", "--full-trace", "--junitxml=out.xml"
READOUT = *LAB, "-m", "readout"
# One qubit takes as many circuits and jobs as five, and far fewer instructions.
ONE_QUBIT = *LAB, "--qbench-qubits=QB3"
IDLE = *ONE_QUBIT, "-k", "pauli_noise and idle"
SHOTS = 64 * 256
SUBMIT, POLL = "POST jobs/spark/circuit", r"GET jobs/[^/]+$"


def run(project, server, *args):
    outcome = project.pytest(*(args or READOUT))
    assert server.token not in outcome.text
    assert "Traceback" not in outcome.text
    return outcome
