import pytest

from tests.gate.chips import ONE_QUBIT


@pytest.fixture(autouse=True)
def one_qubit_chip(project):
    project.write("one.toml", ONE_QUBIT)
