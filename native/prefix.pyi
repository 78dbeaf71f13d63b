import numpy as np
from numpy.typing import NDArray

class Links:
    def __init__(
        self,
        size: int,
        targets: NDArray[np.int32],
        sources: NDArray[np.int32],
        weights: NDArray[np.float64],
    ) -> None: ...

class Rules:
    def __init__(
        self, first: NDArray[np.int32], binary: Links, units: Links, corners: Links, logs: bool
    ) -> None: ...

class Chart:
    def __init__(self, rules: Rules, longest: int) -> None: ...
    @property
    def lost(self) -> bool: ...
    @property
    def entry_bytes(self) -> int: ...
    def read(self, word: Links) -> float: ...
    def end(self) -> float: ...
