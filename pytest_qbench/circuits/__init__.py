"""Represent layered native circuits as arrays, with the algebra that builds them.

Conventions: Paulis are numbered I, X, Y, Z = 0, 1, 2, 3. Wherever several qubits share one
index (a Pauli string, an outcome, a subset, a matrix), the first qubit is the most significant.
"""
