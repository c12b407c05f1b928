"""Readers turn one kind of input into a reading; `finishing` turns a reading into a `Target`."""
