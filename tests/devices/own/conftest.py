from textwrap import dedent

import pytest

LAB = """
from tests.support.plain_chip import PlainChip


class Lab:
    qubits = ["A", "B", "C"]
    couplers = [("A", "B"), ("B", "C")]
    chip = PlainChip()

    def run(self, circuits, shots):
        return [self.chip.counts(circuit.layers, shots) for circuit in circuits]
"""


@pytest.fixture
def lab(project):
    """Writes lab.py with the class `Lab`, and any further `code`."""
    return lambda code="": project.write("lab.py", LAB + dedent(code))
