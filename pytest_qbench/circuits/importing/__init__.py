"""Read a user's circuit, in any format, as one-qubit gates and CZs on numbered wires."""
