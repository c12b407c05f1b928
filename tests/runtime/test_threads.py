import threading

import pytest

from prepcirq.runtime import threads


def test_an_interruption_ends_the_work_of_the_other_threads():
    running, ended = threading.Event(), threading.Event()

    def work(item):
        if item == 0:
            running.wait(30)
            raise KeyboardInterrupt
        running.set()
        try:
            while not ended.wait(0.001):
                threads.checkpoint()
        finally:
            ended.set()

    with threads.limited(2), pytest.raises(KeyboardInterrupt):
        threads.parallel_map(work, range(2))
    stopped = ended.wait(30)
    ended.set()
    assert stopped
