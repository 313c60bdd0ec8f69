"""Our OpenQASM 3 parser against the reference parser, and the readers against damaged files."""

import random

import openqasm3
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_qbench import InputError
from pytest_qbench.circuits.importing.choices import Choices
from pytest_qbench.circuits.importing.files import read_circuit
from pytest_qbench.circuits.importing.openqasm.statement_syntax import statements_of
from tests.support.fuzzing import SAMPLES, damaged

_LEAVES = st.sampled_from(["1", "0x1F", "1_000", "2.", ".5e-3", "pi", "π", "30ns", "1.5 us", "a[1]", "true", '"01"'])
_SYMBOLS = st.sampled_from(["+", "-", "*", "/", "%", "**", "<", ">=", "==", "&&", "||", "&", "^", "|", "<<"])
EXPRESSIONS = st.recursive(
    _LEAVES,
    lambda inner: (
        st.tuples(
            inner,
            st.sampled_from(["+", "-", "*", "/", "%", "**", "<", ">=", "==", "&&", "||", "&", "^", "|", "<<"]),
            inner,
        ).map(" ".join)
        | st.tuples(st.sampled_from(["-{}", "!{}", "({})", "sin({})", "int[8]({})"]), inner).map(
            lambda both: both[0].format(both[1])
        )
    ),
    max_leaves=6,
)


def same_tree(text):
    ours, reference = (
        openqasm3.ast.Program(list(one)) for one in (statements_of(text), openqasm3.parse(text).statements)
    )
    for statement in reference.statements:
        statement.annotations = []
    assert openqasm3.dumps(ours) == openqasm3.dumps(reference)
    return [[one.span.start_line for one in program.statements] for program in (ours, reference)]


@given(EXPRESSIONS)
def test_expressions_are_the_references(text):
    program = f"const float x = {text};"
    assert next(statements_of(program)).init_expression == openqasm3.parse(program).statements[0].init_expression


def test_statements_and_their_lines_are_the_references():
    ours, reference = same_tree(SAMPLES["qasm3"])
    assert ours == reference


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_file_is_read_or_refused_with_its_name(kind):
    rng, outcomes = random.Random(0), set()
    for _ in range(150):
        try:
            read_circuit("c", damaged(SAMPLES[kind], rng), Choices(mid_circuit=True))
            outcomes.add("read")
        except InputError as error:
            outcomes.add(str(error)[:2])
    assert outcomes == {"read", "c:"}
