"""The forms that a circuit takes inside the compiler, and the ways in and out."""
