"""Any Qiskit backend as a device."""
