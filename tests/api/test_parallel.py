import itertools
import math
import multiprocessing
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from scfgc.infer.parallel import Idle, ordered_map


@pytest.fixture(params=["loop", "threads", "thread pool", "process pool", "dask"])
def where(request):
    if request.param == "dask":
        yield {"executor": request.getfixturevalue("dask_client")}
    elif request.param == "thread pool":
        with ThreadPoolExecutor(2) as pool:
            yield {"executor": pool}
    elif request.param == "process pool":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield {"executor": pool}
    else:
        yield {"threads": 3 if request.param == "threads" else 1}


def test_results_keep_their_order(where):
    squares = (n * n for n in range(3000))
    assert list(ordered_map(math.isqrt, squares, **where)) == list(range(3000))


def test_a_failure_comes_after_the_results_before_it(where):
    results = ordered_map(math.isqrt, [0, 1, 4, 9, -1, 16], batch=3, **where)
    assert list(itertools.islice(results, 4)) == [0, 1, 2, 3]
    with pytest.raises(ValueError, match="nonnegative"):
        next(results)


def test_a_failure_to_read_comes_after_the_results_before_it(where):
    results = ordered_map(abs, map(int, "1234x6"), batch=3, **where)
    assert list(itertools.islice(results, 4)) == [1, 2, 3, 4]
    with pytest.raises(ValueError, match="'x'"):
        next(results)


def test_a_slow_item_is_not_overtaken():
    second_done = threading.Event()

    def work(item):
        assert second_done.wait(30) if item == 0 else not second_done.set()
        return item

    assert list(ordered_map(work, [0, 1], threads=2)) == [0, 1]


def test_an_endless_input_is_read_only_a_bounded_way_ahead():
    items = itertools.count()
    results = ordered_map(abs, items, threads=2)
    assert sum(itertools.islice(results, 50_000)) == 50_000 * 49_999 // 2
    results.close()
    assert next(items) < 50_000 + 12_000


def test_results_are_delivered_before_waiting_for_more_input():
    delivered = []

    def items():
        yield from (1, 2, 3, Idle())
        assert delivered == [1, 2, 3]
        yield 4

    for result in ordered_map(abs, items(), threads=2, batch=100):
        delivered.append(result)
    assert delivered == [1, 2, 3, 4]


def test_quick_items_share_a_batch_and_long_ones_do_not():
    batches = []

    class Recording(ThreadPoolExecutor):
        def submit(self, batch):
            batches.append(batch.items)
            return super().submit(batch)

    with Recording(1) as pool:
        items = [10] * 5000 + [100_000] * 3
        assert list(ordered_map(abs, items, executor=pool, size=abs)) == items
    assert len(batches) < 500
    assert batches[-2:] == [[100_000], [100_000]]


def test_ctrl_c_cancels_the_native_work(monkeypatch):
    cancelled = threading.Event()
    monkeypatch.setattr("scfgc.infer.engine.engine.cancel_all", cancelled.set)

    def items():
        yield 0.01
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(ordered_map(time.sleep, items(), threads=2))
    assert cancelled.is_set()


def test_dask_takes_a_lambda_and_leaves_task_like_items_alone(dask_client):
    items = [(abs, -1), (abs, -2)]
    assert list(ordered_map(lambda item: item[1], items, executor=dask_client)) == [-1, -2]


def test_zero_threads_is_refused():
    with pytest.raises(ValueError, match="at least 1"):
        ordered_map(abs, [], threads=0)
