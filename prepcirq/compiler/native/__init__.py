"""From CZs to the device's own gates, in moments."""
