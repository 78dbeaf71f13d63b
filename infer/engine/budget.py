"""The memory that a parser's threads share for their tables."""

from __future__ import annotations

import os
import threading
import time
import weakref
from typing import Any

from scfgc.errors import TooLarge
from scfgc.runtime.free_memory import available

_SHARE_OF_AVAILABLE = 0.85
_SURELY_AVAILABLE = 32 << 20
_PAGE = 2 << 20
# Tables stay mapped between sequences, as fresh pages cost more than filling them; up to this.
_KEPT = 2 << 30

_budgets: weakref.WeakSet[Budget] = weakref.WeakSet()


class Budget:
    """Keeps the tables of all threads within one limit. A thread waits until its own fit."""

    def __init__(self, limit: int | None) -> None:
        self.chosen = limit is not None
        self._limit = limit
        self._idle: list[list[Any]] = []
        self._reset()
        _budgets.add(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Budget, (self._limit if self.chosen else None,)

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._held = sum(chart.capacity for idle in self._idle for chart in idle)

    def limit(self, need: float) -> float:
        """The most that tables may take. What is available is looked up only if `need` asks it."""
        if self.chosen or need <= (self._limit or _SURELY_AVAILABLE):
            return self._limit or _SURELY_AVAILABLE
        self._limit = int(_SHARE_OF_AVAILABLE * (available() + self._held))
        return self._limit

    def grow(self, chart: Any, need: float, wait: bool) -> None:
        """Give `chart` at least `need` bytes, which must be within the limit.

        A thread that holds other tables must not `wait`, or two such could wait for each other.
        """
        self.shrink(chart)
        roomy = need * 1.5 if need < _SURELY_AVAILABLE else need
        size = int(
            min(roomy if roomy < _PAGE / 4 else (roomy // _PAGE + 1) * _PAGE, self.limit(need))
        )
        while True:
            with self._lock:
                wanted = self._held + size
                if not self._held or wanted <= self.limit(wanted) or not wait:
                    try:
                        chart.allocate(size)
                    except MemoryError:
                        raise TooLarge(f"the system refused {amount(size)} for tables") from None
                    self._held = wanted
                    return
            if not self._free_idle():
                time.sleep(0.005)

    def shrink(self, chart: Any) -> None:
        with self._lock:
            self._held -= chart.capacity
            chart.allocate(0)

    def forget(self, chart: Any) -> None:
        """Let `chart` keep its memory as part of a result."""
        with self._lock:
            self._held -= chart.capacity

    def pool(self) -> list[Any]:
        """A list for idle charts, whose memory others may take."""
        self._idle.append([])
        return self._idle[-1]

    def _free_idle(self) -> bool:
        for idle in self._idle:
            try:
                chart = idle.pop()
            except IndexError:
                continue
            self.shrink(chart)
            return True
        return False


class Loan:
    """A chart for the time of a `with` block, after which it joins the `idle` ones."""

    __slots__ = ("_budget", "_chart", "_idle")

    def __init__(self, budget: Budget, idle: list[Any], chart: Any) -> None:
        self._budget, self._idle, self._chart = budget, idle, chart

    def __enter__(self) -> Any:
        return self._chart

    def __exit__(self, *error: object) -> None:
        if self._chart.capacity > _KEPT:
            self._budget.shrink(self._chart)
        self._idle.append(self._chart)


def _after_fork() -> None:
    """The threads that held tables, or the lock, do not exist in a child process."""
    for budget in _budgets:
        budget._reset()


os.register_at_fork(after_in_child=_after_fork)


def amount(size: float) -> str:
    """A number of bytes, for a message."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"
