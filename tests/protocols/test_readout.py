import pytest

from tests.support.exact import Chip
from tests.support.lab import Lab, coverage, repeat


def test_both_directions_and_their_mean_are_covered():
    results = repeat(60, "readout", "QB2", "ideal-sim", ["readout-0:QB2:0.01", "readout-1:QB2:0.07"])
    for name, truth in (("error_0", 0.01), ("error_1", 0.07), ("assignment_error", 0.04)):
        assert coverage([result.metrics[name] for result in results], truth) >= 0.9


@pytest.mark.parametrize(("device", "pair"), [("iqm-spark-sim", ("QB1", "QB5")), ("grid-54-sim", ("QB2", "QB34"))])
def test_swapped_lines_fail_and_are_named(device, pair):
    record = Lab(device, [f"readout-swap:{'-'.join(pair)}"]).suite("readout")
    failed = {metric.case: metric.hint for metric in record.metrics if metric.troubled}
    assert set(failed) == set(pair)
    assert f"follows what was prepared on {pair[1]}" in failed[pair[0]]
    assert record.verdict == "fail"


def test_all_qubits_share_one_data_set():
    lab = Lab("iqm-adonis-sim")
    for qubit in ("QB1", "QB3"):
        assert lab.measure("readout", qubit).assignment_error.value == pytest.approx(
            Chip("iqm-adonis-sim").readout_error(qubit)[0], abs=0.006
        )
    assert lab.circuits == 64
