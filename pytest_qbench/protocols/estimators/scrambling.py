"""Bounds on the biases that slow scrambling gives to rates fitted on random layers. They widen the intervals."""

from functools import cache

import numpy as np

from pytest_qbench.circuits.cliffords import propagate
from pytest_qbench.protocols.estimators.layer_ensemble import LayerEnsemble
from pytest_qbench.stats.decay import Decay, fit_rate

_STRINGS, _LAYERS = 4096, 48


@cache
def _relative_weight(ensemble: LayerEnsemble) -> np.ndarray:
    """A stabilizer's mean weight [layers so far], relative to a uniformly random Pauli's, until it nears 1."""
    rng, width = np.random.default_rng(0), ensemble.width
    members = rng.integers(2, size=(3 * _STRINGS, width))
    members = members[members.any(axis=1)][:_STRINGS]
    strings = (3 * members[:, None]).astype(np.int8)
    scrambled = 0.75 * width / (1 - 4.0**-width)
    gates, partners = ensemble.sample(rng, _STRINGS, _LAYERS)
    weights: list[float] = []
    for layer in range(_LAYERS):
        weights.append(np.count_nonzero(strings) / _STRINGS / scrambled)
        if weights[-1] > 0.995:
            break
        strings, _ = propagate(strings, gates[:, layer : layer + 1], partners[:, layer : layer + 1])
    return np.array(weights)


def bias_bound(ensemble: LayerEnsemble, decay: Decay) -> float:
    """A bound on the bias of the rate per layer, for a decay that starts from a product state.

    Its stabilizers touch half of the qubits; a scrambled state's touch three quarters. While their weight grows,
    local gate errors bite less than they should, and readout errors bite more and more. The two biases have
    opposite signs, so the larger one bounds their sum.
    """
    rate, depths = decay.rate[0], decay.lengths
    if not (rate > 0 and decay.start[0] > 0):
        return 0.0
    known = _relative_weight(ensemble)
    weight = np.concatenate([known, np.ones(depths[-1] + 1)])
    spam = min(1.0, float(decay.at(np.zeros(1))[0]))
    local_gates = rate ** np.concatenate([[0], np.cumsum(weight)])[depths]
    local_readout = rate**depths * spam ** weight[depths]
    return float(np.abs(fit_rate(depths, np.stack([local_gates, local_readout]))[1] - rate).max())


def memory_bound(ensemble: LayerEnsemble, loss: float) -> float:
    """How much a Pauli's memory of its qubits can add to the variance of its loss per layer.

    A Pauli that avoids a noisy qubit keeps avoiding it for about the scrambling time. At worst all
    of the `loss` is on one qubit, which a Pauli touches three times in four: a variance of loss²/3.
    """
    deficit = 1 - _relative_weight(ensemble)
    time = deficit.sum() / deficit[0] if deficit[0] > 0.005 else 0.0
    return float(np.nan_to_num(2 * time * loss**2 / 3))
