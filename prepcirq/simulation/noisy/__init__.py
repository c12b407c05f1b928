"""The simulators of a device circuit under noise, and the choice among them."""
