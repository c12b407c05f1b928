"""The worked examples of Rosenbaum and Perkowski, and random states of their kind."""

import numpy as np

from prepcirq.targets import Target


def signed(text):
    """The state of terms such as "+01 -10"."""
    return Target.from_terms({term[1:]: int(term[0] + "1") for term in text.split()})


EQ_8 = signed("+0101 +0110 -1001 -1010")
EQ_26 = signed("-0000 +0010 +0011 -0101 -0110 +0111 +1100 +1001 +1010 -1011")


def random_signs(num_qubits, num_terms, seed):
    rng = np.random.default_rng(seed)
    indices = rng.choice(2**num_qubits, num_terms, replace=False).tolist()
    return Target.from_terms({index: rng.choice([1, -1]) for index in indices}, num_qubits)
