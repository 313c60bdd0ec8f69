def test_my_pair(rm_unitarity, pauli_noise, limits):
    result = rm_unitarity(["QB2", "QB3"], depths=[1, 4, 16])
    limits.check(result.layer_fidelity, min=0.98)
    assert (result.case, result.qubits) == ("QB2-QB3", ("QB2", "QB3"))
    assert result.metrics["unitarity"].high < 1
    assert pauli_noise("QB2-QB3").error_rates["ZZ"].value < 0.01
