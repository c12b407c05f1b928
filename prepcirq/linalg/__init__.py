"""Mathematics that knows neither Cirq nor a device."""
