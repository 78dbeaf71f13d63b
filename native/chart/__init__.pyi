from array import array
from collections.abc import Sequence
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Doubles: TypeAlias = NDArray[np.float64]
_Ints: TypeAlias = NDArray[np.int32]
_Restriction: TypeAlias = tuple[_Doubles | None, _Ints | None]
_Spans: TypeAlias = Sequence[tuple[int, int]]
_Cell: TypeAlias = tuple[int, tuple[tuple[int, int], ...]]
# The log probability, the pairs, the choices, and under `ranks` the regrets.
_Derivation: TypeAlias = tuple[float, list[tuple[int, int]], bytes, Any]

class Schedule:
    def __init__(
        self,
        plan: object,
        leaves: dict[int, Any],
        code_count: int,
        max_span: int,
        recycled: bool,
    ) -> None: ...

class Numbers:
    longest: int
    weights: Any
    def __init__(
        self,
        schedule: Schedule,
        own: tuple[NDArray[Any], ...],
        logs: tuple[_Doubles, ...],
        interval: _Ints,
        longest: int,
        weights: object,
    ) -> None: ...

class Kernels:
    own: ModuleType | None
    semiring: int
    lanes: int
    pad: int
    def __init__(
        self, library: ModuleType, semiring: int, own: ModuleType | None = None
    ) -> None: ...

class Chart:
    capacity: int
    longest: int
    poison: bool
    threads: int
    def __init__(self, schedule: Schedule) -> None: ...
    def allocate(self, size: int) -> None: ...
    def bound(self, n: int, codes: _Ints | None, extent: int) -> bool: ...
    def arrange(
        self, semiring: int, lanes: int, pad: int, outside: bool, ceiling: float
    ) -> float: ...
    def load(
        self, codes: _Ints, numbers: Numbers, semiring: int, scale: float, restriction: _Restriction
    ) -> None: ...
    def prepare(
        self,
        codes: _Ints,
        kernels: Kernels | None,
        numbers: Numbers | None,
        scale: float,
        restriction: _Restriction,
        outside: bool,
        extent: int,
    ) -> bool | None: ...
    def set_scores(
        self,
        tables: list[tuple[int, _Doubles]],
        terms: list[tuple[int, _Doubles]],
        placed: list[int],
        sharpness: float,
    ) -> None: ...
    def count_cells(self, index: int, uses: _Doubles) -> None: ...
    def use(self, kernels: Kernels) -> None: ...
    def fill(self, threads: int, upward: bool) -> int: ...
    def fill_best(self, threads: int) -> _Derivation | None: ...
    def clear_outside(self, from_root: bool, only_pairs: bool) -> None: ...
    def fill_outside(
        self,
        pairs: _Doubles | None,
        pair_stride: int,
        counts: _Doubles | None,
        emission_counts: _Doubles | None,
        emitted: _Doubles | None,
    ) -> int: ...
    def exchange(
        self, local: Chart, offset: int, begin: int, end: int, scale: float, outside: bool
    ) -> float: ...
    def sum_forest(
        self,
        weight: float,
        counts: _Doubles | None,
        emission_counts: _Doubles | None,
        empty_uses: _Doubles | None,
    ) -> float: ...
    def total(self) -> float: ...
    def derive(
        self, start: int, size: int, ranks: array[int] | None = None, seed: int | None = None
    ) -> _Derivation: ...
    def growth(self) -> float: ...
    def above(self, first: int, last: int, floors: _Doubles) -> bytes: ...
    def suspects(self, first: int, last: int, floors: _Doubles) -> tuple[int, int]: ...
    def add_spans(self, index: int, spans: _Doubles) -> None: ...
    def add_empty_uses(self, empty_uses: _Doubles) -> None: ...
    def likely_cells(self, index: int, least: float) -> list[tuple[tuple[int, int], ...]]: ...
    def uses(self, index: int, spans: _Spans) -> float: ...
    def edges(
        self, index: int, spans: _Spans, silent: bool = False
    ) -> list[tuple[int, float, list[_Cell]]]: ...

def cancel_all() -> None: ...
def largest_score(square: _Doubles, side: int, diagonal: int) -> float: ...
def score_stride(n: int) -> int: ...
def finish_pairs(pairs: _Doubles, stride: int, span: int, unpaired: _Doubles) -> None: ...
def make_symmetric(pairs: _Doubles) -> None: ...
def likely_pairs(
    pairs: _Doubles, stride: int, span: int, worth: float, costs: _Doubles
) -> list[tuple[int, int, float]]: ...
def best_nested(candidates: list[tuple[int, int, float]], n: int) -> list[tuple[int, int]]: ...
