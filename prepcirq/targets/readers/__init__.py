"""Readers turn one kind of input into a draft; `finishing` turns a draft into a `Target`."""
