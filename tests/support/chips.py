"""Small emulated chips, on which a whole run is quick."""

SPARK = "--device=iqm-spark-sim", "--qbench-seed=1"
READOUT = *SPARK, "-m", "readout"
# One qubit has six cases: readout, coherence, rm_unitarity, pauli_noise's idle gate, and two of gate_errors.
ONE_QUBIT = 'format = 1\nqubits = ["A"]\nqubit.A = { depolarizing = 0.001, readout_0 = 0.02, readout_1 = 0.02 }\n'
ONE = "--device=one.toml", "--qbench-seed=1"


def verdict_line(outcome):
    (line,) = [line for line in outcome.text.splitlines() if line.startswith(("ACCEPTED", "NOT ACCEPTED"))]
    return line
