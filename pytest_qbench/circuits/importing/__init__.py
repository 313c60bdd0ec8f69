"""Turn a user's circuit into layers on a device's qubits."""
