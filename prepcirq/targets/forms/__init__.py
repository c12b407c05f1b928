"""The five ways in which a `Target` can hold its state."""
