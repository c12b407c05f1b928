"""From multi-controlled gates to one- and two-qubit gates."""
