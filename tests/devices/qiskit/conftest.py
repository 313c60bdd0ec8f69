import pytest

from tests.support.server import IqmServer


class ShotServer(IqmServer):
    """IQM's Qiskit provider fetches single shots, and not their counts."""

    def answer(self, route, body, query):
        status, answer = super().answer(route, body, query)
        if status != 200 or not route.endswith("artifacts/measurements"):
            return status, answer
        return status, [
            {
                key: [[int(bits[at])] for bits, count in result["counts"].items() for _ in range(count)]
                for at, key in enumerate(result["measurement_keys"])
            }
            for result in answer
        ]


@pytest.fixture
def server(project, monkeypatch):
    with ShotServer() as running:
        monkeypatch.setenv("IQM_TOKEN", running.token)
        yield running


@pytest.fixture
def iqm():
    return pytest.importorskip("iqm.qiskit_iqm", exc_type=ImportError)
