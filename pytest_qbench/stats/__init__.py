"""Estimates, resampling and fits. Knows nothing of qubits."""
