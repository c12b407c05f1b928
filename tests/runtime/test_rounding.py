import os
import subprocess
import sys

import pytest
from numba.core import errors, types

from prepcirq.runtime.kernels import kernel

PROGRAM = """
import sys
import numpy as np
from prepcirq.runtime.kernels import kernel, vector_kernel

@vector_kernel
def loose(a, b):
    return a / b + np.sqrt(a)

@kernel
def strict(a, b):
    return a / b + np.sqrt(a)

if sys.argv[1] == "after":
    loose(1j, 2j)
print([strict(a, b) for a, b in np.random.default_rng(0).normal(size=(200, 4)).view(complex)])
"""


def test_a_strict_kernel_rounds_alike_whatever_was_compiled_before_it(tmp_path):
    def results(order):
        environment = os.environ | {"PREPCIRQ_CACHE_DIR": str(tmp_path / order)}
        command = [sys.executable, "-c", PROGRAM, order]
        return subprocess.check_output(command, env=environment)

    assert results("alone") == results("after")


def test_compiling_a_kernel_leaves_numba_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setenv("PREPCIRQ_CACHE_DIR", str(tmp_path))
    before = types.BaseFunction.get_call_type, errors.termcolor
    assert kernel(lambda a: a + 1)(1) == 2
    with pytest.raises(errors.TypingError):
        kernel(lambda a: a.missing)(1)
    assert (types.BaseFunction.get_call_type, errors.termcolor) == before
