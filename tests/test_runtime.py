import threading

import pytest

import prepcirq
from prepcirq.errors import OptionError
from prepcirq.runtime import threads
from prepcirq.runtime.files import write_whole


def test_the_public_names_are_these_and_all_load():
    assert sorted(prepcirq.__all__) == [
        "Comparison",
        "PrepcirqError",
        "Result",
        "StatePreparationGate",
        "Target",
        "as_target",
        "compare",
        "compile_circuit",
        "load_device",
        "prepare",
        "run",
        "run_study",
    ]
    assert all(callable(getattr(prepcirq, name)) for name in prepcirq.__all__)


def test_nested_parallel_work_stays_on_its_thread():
    def inner_threads(_):
        return set(threads.parallel_map(lambda _: threading.get_ident(), range(4)))

    with threads.limited(2):
        assert [len(seen) for seen in threads.parallel_map(inner_threads, range(5))] == [1] * 5


def test_a_bad_thread_count_is_named(monkeypatch):
    monkeypatch.setenv("PREPCIRQ_THREADS", "many")
    with pytest.raises(OptionError, match="PREPCIRQ_THREADS is 'many'"):
        threads.thread_count()


def test_a_failed_write_keeps_the_old_file_and_leaves_no_draft(tmp_path, monkeypatch):
    path = tmp_path / "kept.txt"
    write_whole(path, "old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OptionError, match="No space left"):
        write_whole(path, "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept.txt", "old")]
