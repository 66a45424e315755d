"""The noise model: a channel on each qubit, errors that span qubits, and errors that all share."""
