"""Circuits for stabilizer states with the least modelled error on a chip, waiting included."""
