"""A test of your own: the qubits that your experiment uses, against a limit that you choose."""


def test_my_qubits(rm_unitarity, limits):
    result = rm_unitarity(["QB1", "QB3"])
    limits.check(result.layer_fidelity, min=0.98)
