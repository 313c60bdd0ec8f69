import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pytest_qbench.placement.block_routing import Router
from tests.support import sold_figures
from tests.support.lab import profile_of


@given(st.sampled_from(["iqm-spark-sim", sold_figures.grid(2, 3), sold_figures.grid(1, 4)]), st.integers(0, 10**6))
def test_routing_plays_every_gate_on_its_own_qubits_and_in_order(device, seed):
    chip = profile_of(device).topology()
    width = len(chip.qubits)
    layers = np.random.default_rng(seed).random((width, width)).argsort()[:, : width // 2 * 2].reshape(width, -1, 2)
    start, blocks = Router(chip).route(layers.tolist())
    held, played = dict(zip(start, range(width), strict=True)), {qubit: [] for qubit in range(width)}
    for block in sorted(blocks, key=lambda block: block.slot):
        a, b = block.pair
        assert chip.coupled(chip.qubits[a], chip.qubits[b])
        for gate in block.holds:
            if gate is None:
                held[a], held[b] = held[b], held[a]
            else:
                played[held[a]].append(gate)
                played[held[b]].append(gate)
    pairs = layers.reshape(-1, 2).tolist()
    assert played == {qubit: [gate for gate, pair in enumerate(pairs) if qubit in pair] for qubit in range(width)}
    assert len({(block.slot, qubit) for block in blocks for qubit in block.pair}) == 2 * len(blocks)
