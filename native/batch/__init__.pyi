from collections.abc import Callable, Sequence
from enum import IntEnum
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scfgc.native.chart import Chart, Kernels, Numbers

_Doubles: TypeAlias = NDArray[np.float64]
_Ints: TypeAlias = NDArray[np.int32]
_Longs: TypeAlias = NDArray[np.int64]

HEADERS: tuple[Path, ...]

class Task(IntEnum):
    TOTAL = 0
    STRUCTURE = 1
    PARSE = 2
    MEA = 3
    CENTROID = 4

class Batch:
    count: int
    present: bytes
    def __init__(
        self,
        sequences: list[object],
        byte_codes: bytes,
        encode: Callable[[object], _Ints],
        code_count: int,
    ) -> None: ...
    def read_largest(self, codes: _Longs) -> None: ...
    def read_lengths(self, lengths: _Longs) -> None: ...
    def read_log_probs(self, log_probs: _Doubles) -> None: ...
    def codes_at(self, index: int) -> bytes: ...
    def structures(self) -> list[str | None]: ...
    def pairs(self, index: int) -> list[tuple[int, int]]: ...
    def choices(self, index: int) -> bytes: ...

class Alone:
    def __init__(
        self,
        batch: Batch,
        task: Task,
        gamma: float,
        max_span: int,
    ) -> None: ...
    def run(
        self, indices: _Longs, chart: Chart, kernels: Kernels, numbers: Numbers, scale: float
    ) -> int: ...

class Counter:
    def __init__(
        self, batch: Batch, weights: _Doubles, totals: tuple[_Doubles | None, ...]
    ) -> None: ...
    def sum_bare(
        self, indices: _Longs, chart: Chart, kernels: Kernels, numbers: Numbers, scale: float
    ) -> int: ...
    def sum_known(
        self, indices: _Longs, chart: Chart, numbers: Numbers, structures: list[Any] | None
    ) -> None: ...

class LanePlan:
    cell_bytes: int
    def __init__(
        self, module: ModuleType, shapes: Sequence[Any], terms: list[tuple[int, ...]], root: int
    ) -> None: ...

class LaneNumbers:
    longest: int
    def __init__(
        self,
        plan: LanePlan,
        best: bool,
        weights: _Doubles,
        empty: _Doubles,
        emissions: _Doubles,
        scaled: NDArray[Any],
        entries: _Longs,
        intervals: _Ints,
        codes: _Ints,
        scale: float,
    ) -> None: ...

class LaneChart:
    capacity: int
    poison: bool
    def __init__(self, plan: LanePlan) -> None: ...
    def allocate(self, size: int) -> None: ...
    def need(self, task: Task, shortest: int, longest: int) -> int: ...
    def run(
        self,
        batch: Batch,
        groups: _Longs,
        numbers: LaneNumbers,
        task: Task,
        gamma: float,
    ) -> None: ...
