"""Kernels are compiled again exactly when code that went into them has changed."""

import importlib
import sys

import pytest

CALLER = """
from prepcirq.runtime.kernels import kernel
from sample_kernels import parts

@kernel
def total(x):
    return parts.scaled(x) + 1
"""
PARTS = """
from prepcirq.runtime.kernels import kernel

FACTOR = 2

@kernel
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the kernel afresh, as a new process would, with the given subroutines."""
    monkeypatch.setenv("PREPCIRQ_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    package = tmp_path / "sample_kernels"
    package.mkdir()
    (package / "caller.py").write_text(CALLER)

    def fresh(parts):
        (package / "parts.py").write_text(parts)
        importlib.invalidate_caches()
        for name in [name for name in sys.modules if name.startswith("sample_kernels")]:
            del sys.modules[name]
        kernel = importlib.import_module("sample_kernels.caller").total
        return kernel(10), bool(kernel.stats.cache_hits)

    return fresh


def test_an_edit_in_another_file_is_noticed(load):
    assert load(PARTS) == (21, False)
    assert load(PARTS.replace("FACTOR * x", "FACTOR + x")) == (13, False)
    assert load(PARTS.replace("= 2", "= 3")) == (31, False)
    assert load(f"# A comment changes nothing.\n{PARTS}") == (21, True)


def test_a_damaged_file_is_compiled_again(load, tmp_path):
    load(PARTS)
    (stored,) = (tmp_path / "cache" / "kernels").iterdir()
    stored.write_bytes(stored.read_bytes()[:100])
    assert load(PARTS) == (21, False)
    assert load(PARTS) == (21, True)


def test_a_folder_that_cannot_be_written_only_costs_time(load, tmp_path):
    (tmp_path / "cache").write_text("a file is in the way")
    assert load(PARTS) == load(PARTS) == (21, False)
