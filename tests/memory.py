"""Peak memory, measured in a process where no other test's threads add to it."""

import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import cache


def peak_memory(function, *arguments):
    """The result and the peak bytes of a call. The function must be at a module's top level."""
    return _process().submit(_traced, function, arguments).result()


@cache
def _process():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def _traced(function, arguments):
    function(*arguments)  # What a first call imports or caches does not count.
    tracemalloc.start()
    try:
        return function(*arguments), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
