"""From a target to a circuit, one construction per module."""
