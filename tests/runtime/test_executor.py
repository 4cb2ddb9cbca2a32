import threading

import pytest

from fastcolor_ooc.runtime.executor import Executor, read_ahead


@pytest.mark.parametrize("pull", [False, True])
def test_a_backlog_lets_tasks_pass_a_slow_one_and_keeps_their_order(pull):
    last_done = threading.Event()

    def work(task):
        if task == 9:
            last_done.set()
        return task if task or last_done.wait(30) else "held up"

    results = Executor().map(work, range(10), threads=2, ahead=1, backlog=8, pull=pull)
    assert list(results) == list(range(10))


@pytest.mark.parametrize("pull", [False, True])
@pytest.mark.parametrize(("bad_task", "first"), [(49, "in a task"), (None, "in making one")])
def test_the_first_fault_is_reported_after_all_earlier_results(bad_task, first, pull):
    def tasks():
        yield from range(50)
        raise ValueError("in making one")

    def work(task):
        if task == bad_task:
            raise ValueError("in a task")
        return task

    found = []
    with pytest.raises(ValueError, match=first):
        for result in Executor().map(work, tasks(), threads=3, backlog=5, pull=pull):
            found.append(result)
    assert found == list(range(bad_task or 50))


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
