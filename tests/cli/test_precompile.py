import importlib
import os
import pkgutil
import subprocess
import sys
import threading
import time

import pytest

import prepcirq
from prepcirq.cli import precompile
from prepcirq.cli.main import main
from prepcirq.runtime import cache_folder, kernel_cache, kernels, threads


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PREPCIRQ_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("PREPCIRQ_PRECOMPILE", raising=False)
    return tmp_path / "kernels"


@pytest.fixture
def started(monkeypatch):
    """The settings of the processes that would have been started."""
    calls = []
    monkeypatch.setattr(cache_folder, "meanwhile", [])
    monkeypatch.setattr("subprocess.Popen", lambda _, env, **__: calls.append(env))
    return calls


def test_the_exercises_reach_every_kernel(monkeypatch):
    modules = pkgutil.walk_packages(prepcirq.__path__, "prepcirq.")
    values = [v for module in modules for v in vars(importlib.import_module(module.name)).values()]
    every = {value for value in values if isinstance(value, kernels._Kernel)}
    called = set()

    def recording(kernel, *arguments, call=kernels._Kernel.__call__, **keywords):
        called.add(kernel)
        return call(kernel, *arguments, **keywords)

    monkeypatch.setattr(kernels._Kernel, "__call__", recording)
    for value in values:
        if hasattr(value, "cache_clear") and value.__module__.startswith("prepcirq"):
            value.cache_clear()  # What earlier tests left there would hide a call.
    for exercise in precompile.EXERCISES:
        exercise()
    reached = set()
    for kernel in called:
        list(kernel_cache._describe(kernel, reached))
    missed = [kernel.py_func for kernel in every if id(kernel.py_func) not in reached]
    assert not missed, " ".join(f"{each.__module__}.{each.__name__}" for each in missed)


@pytest.mark.skipif(os.name != "posix", reason="nothing is started elsewhere")
def test_only_the_first_command_starts_a_helper_on_the_spare_cores(folder, started):
    with threads.limited(3):
        precompile.start_after_installing("prepare")
        precompile.start_after_installing("prepare")
    assert [settings["PREPCIRQ_THREADS"] for settings in started] == ["2"]


def test_no_helper_starts_if_it_is_unwanted_or_useless(folder, started, monkeypatch):
    with threads.limited(1):
        precompile.start_after_installing("prepare")
    with threads.limited(2), monkeypatch.context() as patch:
        patch.setenv("PREPCIRQ_PRECOMPILE", "0")
        precompile.start_after_installing("prepare")
    folder.write_text("a file is in the way")
    with threads.limited(2):
        precompile.start_after_installing("prepare")
    assert not started


def test_a_folder_that_cannot_be_written_is_named(folder, capsys):
    folder.write_text("a file is in the way")
    assert main(["precompile"]) == 2
    assert "PREPCIRQ_CACHE_DIR" in capsys.readouterr().err


def test_only_our_own_long_unused_files_are_pruned(folder, monkeypatch):
    folder.mkdir()
    names = [f"old-{'a' * 32}", f"new-{'b' * 32}", "notes.txt"]
    for name, days in zip(names, (100, 1, 100), strict=True):
        (folder / name).touch()
        os.utime(folder / name, (time.time() - days * 86_400,) * 2)
    monkeypatch.setattr(precompile, "EXERCISES", (print,))
    assert main(["precompile"]) == 0
    assert [(folder / name).exists() for name in names] == [False, True, True]
    assert not cache_folder.is_first_use()


@pytest.mark.skipif(os.name != "posix", reason="there are no locks elsewhere")
def test_one_maker_waits_for_another(folder):
    order, path = [], folder / "kernel"

    def second():
        with cache_folder.making(path):
            order.append("second")

    with cache_folder.making(path):
        (waiting := threading.Thread(target=second)).start()
        waiting.join(0.1)
        order.append("first")
    waiting.join()
    assert order == ["first", "second"]
    assert not list(folder.iterdir())


@pytest.mark.skipif(os.name != "posix", reason="there are no locks elsewhere")
def test_a_maker_that_waits_on_another_process_does_other_work(folder, monkeypatch):
    path, done = folder / "kernel", threading.Event()
    monkeypatch.setattr(cache_folder, "meanwhile", [done.set])

    def second():
        with cache_folder.making(path):
            pass

    with cache_folder.making(path):
        (waiting := threading.Thread(target=second)).start()
        assert not done.wait(0.2)
        cache_folder._held_here.clear()  # As if another process held it.
        assert done.wait(30)
    waiting.join()


def test_the_first_exercise_does_not_wait_for_cirq():
    program = (
        "import sys; from prepcirq.cli.precompile import EXERCISES; "
        "EXERCISES[0](); sys.exit('cirq' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
