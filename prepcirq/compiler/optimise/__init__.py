"""Passes that shorten a program and leave its qubits where they are."""
