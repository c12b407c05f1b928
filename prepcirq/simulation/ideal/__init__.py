"""The simulators without noise, which race to verify a circuit."""
