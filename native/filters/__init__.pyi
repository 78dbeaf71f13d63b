from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Reals = NDArray[np.float64]
_Codes = NDArray[np.int32]
_Bounds = tuple[int, int]

class Productions:
    def __init__(
        self,
        lengths: Sequence[Sequence[_Bounds]],
        productions: Sequence[object],
        root: int,
        emissions: _Reals,
        interval: _Codes,
        letters: int,
        code_count: int,
        max_span: int,
    ) -> None: ...

class Sampler:
    inside: _Reals
    def __init__(self, plan: Productions, weights: _Reals, masses: _Reals) -> None: ...
    def expect(self, root: _Reals) -> tuple[_Reals, _Reals]: ...
    def draw(self, lengths: _Reals, seed: int) -> tuple[_Codes, float, float] | None: ...

class Automaton:
    def __init__(
        self,
        states: int,
        start: int,
        end: int,
        emitting: Sequence[tuple[int, int]],
        rows: _Reals,
        silent: Sequence[tuple[int, int]],
        weights: Sequence[float],
    ) -> None: ...
    def odds(
        self, codes: _Codes, factors: _Reals, first: int, last: int, reach: int
    ) -> NDArray[np.float32]: ...

class Beam:
    def __init__(
        self,
        plan: Productions,
        stages: Sequence[int],
        automaton: Automaton,
        probes: Sequence[Sequence[tuple[int, int, float]]],
        outside: _Reals,
    ) -> None: ...
    def fill(
        self,
        codes: _Codes,
        factors: _Reals,
        weights: _Reals,
        starts: _Bounds,
        ends: _Bounds,
        width: float,
        best: bool,
        most_work: int,
    ) -> tuple[_Reals, list[tuple[int, int]], int] | None: ...

def peaks(odds: NDArray[np.float32], least: float, radius: int) -> NDArray[np.int64]: ...
def random_codes(frequencies: _Reals, count: int, seed: int) -> _Codes: ...
