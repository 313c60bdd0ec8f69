"""Circuits as typed layers, and batches and counts that measure, reset and branch midway."""

import numpy as np
import pytest

from pytest_qbench import kit
from pytest_qbench.circuits.layers import Delay, Feedback, Gates, Measure, Pulses, Reset, layers_of
from pytest_qbench.circuits.mid_circuit import MidCircuitSupport
from pytest_qbench.storage.experiment import Experiment, counts_from_bytes, counts_to_bytes
from tests.support.mid_circuits import steered


def layers(batch, index=0):
    return list(layers_of(batch, list(batch.rows())[index]))


def test_a_circuits_layers_come_in_the_order_in_which_they_are_played():
    assert layers(steered()) == [
        Pulses(0, [0], [np.pi], [0.0]),
        Gates([(0, 1)]),
        Delay(0.5),
        Measure([0], ["A#1"]),
        Feedback([1], [np.pi], [0.0], [0], ["A#1"]),
        Pulses(1, [], [], []),
        Measure([1], ["B#1"]),
        Reset([0]),
        Pulses(2, [], [], []),
        Measure([0], ["A#2"]),
        Measure([0, 1], ["A", "B"], final=True),
    ]
    assert steered().measurements == ("A", "B", "A#1", "A#2", "B#1")


def test_joining_cutting_and_moving_batches_keeps_their_operations():
    plain = kit.CircuitBatch.from_gates(["A", "B"], np.zeros((1, 2, 2, 3)))
    both = kit.CircuitBatch.concatenate([plain, steered()])
    assert both.measurements_of_each() == [("A", "B"), steered().measurements]
    assert (both.window(0, 1).mid_circuit, layers(both.take(np.array([1])))) == (False, layers(steered()))
    beside = kit.CircuitBatch.side_by_side([steered(["C", "D"]), steered()])
    assert [layer.sources for layer in layers(beside) if isinstance(layer, Feedback)] == [[0, 2]]
    assert layers(beside.on(["A", "B"])) == layers(steered())
    assert steered().on(["B", "E", "A"]).conditions[1].tolist() == [2, kit.NO_GATE, kit.NO_GATE]


def test_a_condition_needs_a_measurement_and_a_bare_pulse():
    gates = np.array([[[[np.pi, 0, 0]]]], float)
    with pytest.raises(ValueError, match="depends on A, which has not been measured yet"):
        layers(kit.CircuitBatch.from_gates(["A"], gates, conditions=np.array([0])))
    with pytest.raises(ValueError, match="bare pulse"):
        kit.CircuitBatch.from_gates(["A"], gates + 0.3, conditions=np.array([0]))
    with pytest.raises(ValueError, match="MEASURE, RESET or 0"):
        kit.CircuitBatch.from_gates(["A"], gates, actions=np.array([3]))


@pytest.mark.parametrize(
    ("able", "obstacle"),
    [
        (MidCircuitSupport(("A", "B"), ("A",), (("A", "B"),)), None),
        (MidCircuitSupport(("A",), ("A",), (("A", "B"),)), "cannot measure B before the end of a circuit"),
        (MidCircuitSupport(("A", "B"), (), (("A", "B"),)), "cannot reset A"),
        (MidCircuitSupport(("A", "B"), ("A",), (("A",), ("B",))), "cannot let a pulse on B depend on A"),
    ],
)
def test_a_device_names_what_it_cannot_do(able, obstacle):
    assert able.obstacle(steered()) == obstacle


def test_plans_and_counts_are_stored_whole_and_a_digest_sees_a_condition():
    def experiment(batch):
        return Experiment("key", "own", {"A-B": kit.Plan(batch, 10, {"block": np.zeros(1, int)})})

    stored = Experiment.from_bytes(experiment(steered()).packed)
    assert (layers(stored.circuits), stored.digest) == (layers(steered()), experiment(steered()).digest)
    assert stored.digest != experiment(steered(source=kit.NO_GATE)).digest
    (counts,) = counts_from_bytes(counts_to_bytes([kit.Counts.from_strings(steered().measurements, [{"01101": 7}])]))
    assert (counts.midway("A").tolist(), counts.on(["B#1"]).bits.tolist()) == ([[1, 0]], [[1]])
