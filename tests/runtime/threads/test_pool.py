import threading
import time

import pytest

import fastenh
from fastenh._runtime.threads.limit import thread_count
from fastenh._runtime.threads.parallel import parallel_map


def test_limit_belongs_to_one_thread(monkeypatch):
    monkeypatch.setenv("FASTENH_THREADS", "3")
    seen = []
    with fastenh.threads(1):
        other = threading.Thread(target=lambda: seen.append(thread_count()))
        other.start()
        other.join()
        assert set(parallel_map(lambda _: threading.get_ident(), range(50))) == {threading.get_ident()}
    assert seen == [3] and thread_count() == 3


def test_bad_counts(monkeypatch):
    with pytest.raises(ValueError, match="at least 1"), fastenh.threads(0):
        pass
    monkeypatch.setenv("FASTENH_THREADS", "many")
    with pytest.raises(ValueError, match="FASTENH_THREADS"):
        thread_count()


def test_a_failure_in_a_helper_reaches_the_caller():
    def task(_):
        time.sleep(0.01)
        if threading.current_thread() is not threading.main_thread():
            raise MemoryError

    with fastenh.threads(2), pytest.raises(MemoryError):
        parallel_map(task, range(500))
