import pytest_qbench

with pytest_qbench.Session("iqm-spark-sim", seed=7, labels={"purpose": "demo"}) as session:
    result = session.measure("relaxation", session.cases("relaxation")[0])
    assert isinstance(result, pytest_qbench.Result)
    assert session.check(result.loss, max=0.004)

assert session.close() == "pass"
assert pytest_qbench.load_run(session.folder).result("relaxation", "QB1").loss.value == result.loss.value
