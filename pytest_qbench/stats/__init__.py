"""Turn data into estimates with error bars, knowing nothing of qubits."""
