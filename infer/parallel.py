"""Ordered maps over threads, an executor or a Dask cluster."""

from __future__ import annotations

import functools
import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from scfgc.errors import ArgumentError
from scfgc.runtime.cpu import cores

T = TypeVar("T")
R = TypeVar("R")

# A batch should take long enough to hide the cost of handing it over, and no longer.
_SECONDS_FOR_THREAD = 0.02
_SECONDS_FOR_EXECUTOR = 0.25
_LARGEST_BATCH = 1024
_BATCHES_FOR_EACH_WORKER = 4


class Executor(Protocol):
    """A `concurrent.futures.Executor` or a `dask.distributed.Client`."""

    def submit(self, function: Any, /, *args: Any, **kwargs: Any) -> Any: ...


class Idle:
    """Among the items: no more are ready yet, so deliver the results of those before."""


def thread_count(threads: int | None) -> int:
    """`threads`, with None meaning one for each core."""
    if threads is not None and threads < 1:
        raise ArgumentError(f"threads must be at least 1, or None for every core, not {threads}")
    return threads or cores()


def ordered_map(
    function: Callable[[T], R],
    items: Iterable[T | Idle],
    *,
    threads: int | None = 1,
    executor: Executor | None = None,
    batch: int | None = None,
    size: Callable[[T], int] | None = None,
) -> Generator[R, None, None]:
    """Yield `function(item)` for each item, in order, reading only a little way ahead.

    The work runs on `executor` if there is one, and otherwise on `threads` threads. Items travel
    in batches of `batch`; by default that follows the time that they are seen to take, and
    `size`, an item's length, keeps long ones from sharing a batch. For another process,
    `function` is pickled once, and unpickled once by each worker. An exception, from `function`
    or from `items`, is raised after the results that come before it.
    """
    if executor is None and thread_count(threads) == 1:
        return (function(item) for item in items if not isinstance(item, Idle))
    return _map(_Task(function), items, threads, executor, batch, size)


def map_batches(
    function: Callable[[list[T]], list[R]],
    items: Iterable[T | Idle],
    *,
    threads: int | None = 1,
    executor: Executor | None = None,
    size: Callable[[T], int] | None = None,
) -> Generator[R, None, None]:
    """As `ordered_map`, for a function that takes a whole batch and returns a list of results."""
    return _map(_Task(function, whole=True), items, threads, executor, None, size)


def _map(
    task: _Task,
    items: Iterable[T | Idle],
    threads: int | None,
    executor: Executor | None,
    batch: int | None,
    size: Callable[[T], int] | None,
) -> Generator[Any, None, None]:
    count = thread_count(threads)
    if executor is not None:
        batcher = _Batcher(batch, size, _SECONDS_FOR_EXECUTOR)
        return _stream(task, items, batcher, executor, _workers(executor, count))
    batcher = _Batcher(batch, size, _SECONDS_FOR_THREAD)
    return _on_threads(task, items, batcher, count) if count > 1 else _here(task, items, batcher)


def map_list(
    function: Callable[[T], R], items: list[T], threads: int, size: Callable[[T], int]
) -> list[R]:
    """`function` of each item. Threads, the caller's among them, take the largest that is left.

    With nothing to hand over, this keeps them busy even on a few milliseconds of work. Of several
    exceptions, that of the earliest item is raised.
    """
    waiting = sorted(range(len(items)), key=lambda index: size(items[index]))
    results: list[Any] = [None] * len(items)
    errors: dict[int, BaseException] = {}

    def work(caught: type[BaseException]) -> None:
        while True:
            try:
                index = waiting.pop()
            except IndexError:
                return
            try:
                if not errors or index < min(list(errors)):
                    results[index] = function(items[index])
            except caught as error:
                errors[index] = error

    helpers = [
        threading.Thread(target=work, args=(BaseException,), name="scfgc")
        for _ in range(min(threads, len(items)) - 1)
    ]
    try:
        for helper in helpers:
            helper.start()
        work(Exception)
        for helper in helpers:
            helper.join()
    except KeyboardInterrupt:
        waiting.clear()
        _cancel()
        raise
    if errors:
        raise errors[min(errors)]
    return results


def _cancel() -> None:
    from scfgc.infer.engine.engine import cancel_all

    cancel_all()


@dataclass(frozen=True)
class _Done(Generic[R]):
    results: list[R]
    error: Exception | None
    seconds: float


class _Task:
    """The function, which crosses to another process as bytes that are made only once."""

    def __init__(self, function: Callable[[Any], Any] | bytes, whole: bool = False) -> None:
        self.function = function
        self.whole = whole  # whether it takes a batch at once
        self.stopped = False

    @functools.cached_property
    def pickled(self) -> bytes:
        if isinstance(self.function, bytes):
            return self.function
        # Dask brings cloudpickle, and its users expect lambdas to work.
        return bytes(sys.modules.get("cloudpickle", pickle).dumps(self.function))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Task, (self.pickled, self.whole)


@functools.lru_cache(maxsize=4)
def _unpickled(function: bytes) -> Any:
    return pickle.loads(function)


class _Batch(Generic[T, R]):
    """A call without arguments, because Dask would search arguments for tasks of its own."""

    def __init__(self, task: _Task, items: list[T]) -> None:
        self.__name__ = "scfgc"  # what Dask's dashboard calls it
        self.task = task
        self.items = items

    def __call__(self) -> _Done[R]:
        results: list[R] = []
        started = time.perf_counter()
        try:
            function = self.task.function
            call = _unpickled(function) if isinstance(function, bytes) else function
            if self.task.whole:
                results = call(self.items)
            for item in () if self.task.whole else self.items:
                if self.task.stopped:
                    break
                results.append(call(item))
        except Exception as error:
            return _Done(results, error, 0.0)
        return _Done(results, None, time.perf_counter() - started)


class _Batcher(Generic[T]):
    """Cuts items into batches that take about `seconds`, supposing that time is cubic in size."""

    def __init__(self, fixed: int | None, size: Callable[[T], int] | None, seconds: float) -> None:
        self.fixed = fixed
        self.size = size
        self.seconds = seconds
        self.budget = 0.0

    def batches(self, items: Iterable[T | Idle]) -> Iterator[tuple[list[T], float] | Idle]:
        """Each batch with its cost. If `items` raises, the items before that come first."""
        held: list[T] = []
        cost = 0.0
        try:
            for item in items:
                if not isinstance(item, Idle):
                    held.append(item)
                    cost += (self.size(item) + 50.0) ** 3 if self.size else 1.0
                if held and (isinstance(item, Idle) or self._is_full(len(held), cost)):
                    yield held, cost
                    held, cost = [], 0.0
                if isinstance(item, Idle):
                    yield item
        except Exception:
            if held:
                yield held, cost
            raise
        if held:
            yield held, cost

    def _is_full(self, count: int, cost: float) -> bool:
        if self.fixed is not None:
            return count >= self.fixed
        return count >= _LARGEST_BATCH or cost >= self.budget

    def observe(self, cost: float, seconds: float) -> None:
        self.budget = cost * min(8.0, self.seconds / max(seconds, 1e-9))


def _here(
    task: _Task, items: Iterable[T | Idle], batcher: _Batcher[T]
) -> Generator[Any, None, None]:
    for batch in batcher.batches(items):
        if not isinstance(batch, Idle):
            done: _Done[Any] = _Batch(task, batch[0])()
            batcher.observe(batch[1], done.seconds)
            yield from done.results
            if done.error is not None:
                raise done.error


def _on_threads(
    task: _Task, items: Iterable[T | Idle], batcher: _Batcher[T], threads: int
) -> Generator[R, None, None]:
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads, thread_name_prefix="scfgc")
    try:
        yield from _stream(task, items, batcher, pool, threads)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _stream(
    task: _Task,
    items: Iterable[T | Idle],
    batcher: _Batcher[T],
    executor: Executor,
    workers: int,
) -> Generator[R, None, None]:
    options = {"pure": False} if _is_dask(executor) else {}
    pending: deque[tuple[Any, float]] = deque()

    def deliver(keep: int) -> Iterator[R]:
        while pending and (len(pending) > keep or pending[0][0].done()):
            future, cost = pending[0]
            done: _Done[R] = future.result()
            pending.popleft()
            batcher.observe(cost, done.seconds)
            yield from done.results
            if done.error is not None:
                raise done.error

    batches = batcher.batches(items)
    try:
        while True:
            try:
                batch = next(batches)
            except StopIteration:
                break
            except Exception:
                yield from deliver(0)
                raise
            if isinstance(batch, Idle):
                yield from deliver(0)
                continue
            pending.append((executor.submit(_Batch(task, batch[0]), **options), batch[1]))
            yield from deliver(workers * _BATCHES_FOR_EACH_WORKER)
        yield from deliver(0)
    except KeyboardInterrupt:
        task.stopped = True
        _cancel()
        raise
    finally:
        task.stopped = True
        for future, _ in pending:
            future.cancel()


def _is_dask(executor: Executor) -> bool:
    return hasattr(executor, "nthreads")


def _workers(executor: Any, threads: int) -> int:
    """How many batches can run at once. A cluster may still be growing, so allow for more."""
    if _is_dask(executor):
        return max(4, threads, sum(executor.nthreads().values()))
    return max(threads, getattr(executor, "_max_workers", None) or cores())
