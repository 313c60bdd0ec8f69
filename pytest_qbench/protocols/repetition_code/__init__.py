"""A logical bit that is kept against bit flips, or against phase flips, through rounds of parity measurements.

After r rounds the decoded bit is wrong with the chance (1 − A·(1 − 2ε)ʳ)/2, where ε is the logical error per round
and A holds preparation and the final readout.
"""

from pytest_qbench.protocols.interface.benchmark import Benchmark
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.repetition_code.analysis import MOST_SUPPRESSION, analyse, predict
from pytest_qbench.protocols.repetition_code.api import RepetitionCodeResult
from pytest_qbench.protocols.repetition_code.design import RepetitionCodeOptions, cases, design, resolve

BENCHMARK = Benchmark(
    name="repetition_code",
    title="Repetition codes",
    level="full",
    metrics=(
        MetricSpec(
            "logical_error_per_round", "chance that a round flips the decoded bit", "lower", shown=True, optional=True
        ),
        MetricSpec(
            "detection_fraction", "share of rounds in which a parity changes", "lower", shown=True, optional=True
        ),
        MetricSpec(
            "suppression",
            "how many times more the code errs if it is shorter by two",
            "higher",
            (0.0, MOST_SUPPRESSION),
            shown=True,
            optional=True,
            loss="inverse",
        ),
    ),
    options=RepetitionCodeOptions,
    cases=cases,
    resolve=resolve,
    design=design,
    analyse=analyse,
    predict=predict,
    needs="measurements before the end of a circuit, and a chain of five qubits or a qubit with three neighbours",
    budget_by_default=True,
    chooses_qubits=True,
    result=RepetitionCodeResult,
)
