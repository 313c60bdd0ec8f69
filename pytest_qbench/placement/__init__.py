"""Choose qubits for a circuit, route it there, and say what that costs in fidelity."""
