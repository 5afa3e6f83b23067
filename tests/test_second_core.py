import threading
import time

import pytest

from livedec.second_core import run_together


def test_results_come_in_the_order_of_the_jobs():
    assert run_together(*(lambda n=n: n * n for n in range(5))) == [0, 1, 4, 9, 16]


def test_a_shared_job_keeps_its_own_parts_on_its_thread():
    def part():
        time.sleep(0.01)
        return threading.get_ident()

    def job():
        return {threading.get_ident(), *run_together(part, part)}

    assert [len(threads) for threads in run_together(job, job)] == [1, 1]


def test_a_failure_is_raised_only_once_the_other_job_has_ended():
    begun, ended = threading.Event(), threading.Event()

    def fail():
        assert begun.wait(10)
        raise ValueError

    def work():
        begun.set()
        time.sleep(0.05)
        ended.set()

    with pytest.raises(ValueError):
        run_together(fail, work)
    assert ended.is_set()
