import threading

import pytest

from fastcolor_ooc.runtime.executor import Executor, read_ahead


def test_a_backlog_lets_tasks_pass_a_slow_one_and_keeps_their_order():
    last_done = threading.Event()

    def work(task):
        if task == 9:
            last_done.set()
        return task if task or last_done.wait(30) else "held up"

    results = Executor().map(work, range(10), threads=2, ahead=1, backlog=8)
    assert list(results) == list(range(10))


@pytest.mark.parametrize("threads", [1, 2])
def test_reading_ahead_gives_all_that_came_before_a_fault(threads):
    def items():
        yield from range(5)
        raise ValueError

    found = []
    with pytest.raises(ValueError):
        for item in read_ahead(items(), threads):
            found.append(item)
    assert found == list(range(5))
