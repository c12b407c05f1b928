"""Checks what a reader made of its input against amplitudes written out by hand."""

import numpy as np


def assert_reads_as(target, expected, atol=1e-12):
    """`expected` is a list of all amplitudes or a dict by bitstring, at any positive scale."""
    if isinstance(expected, dict):
        width = len(next(iter(expected)))
        terms = {int(word, 2): value for word, value in expected.items()}
    else:
        width, terms = len(expected).bit_length() - 1, dict(enumerate(expected))
    terms = {index: value for index, value in sorted(terms.items()) if value}
    values = np.array(list(terms.values()), complex)
    assert target.num_qubits == width
    assert list(target.terms()) == list(terms)
    np.testing.assert_allclose(
        list(target.terms().values()), values / np.linalg.norm(values), atol=atol, rtol=0
    )
