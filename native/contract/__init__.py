"""What the library, generated code and Python agree on.

The constants stand here, and reach Cython as `constants.pxi`. `structs.pxi` lays out a chart,
`rows.pxi` and `loops.pxi` have all that generated code may call, and `simd.h` has the vectors.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from enum import IntEnum
from functools import cache
from pathlib import Path

from scfgc.runtime.build import Unit
from scfgc.runtime.cache import digest

# Raised when a struct or a function changes its meaning. Every built module states its own.
VERSION = 2
# The most components of any table, sub-products included.
MAX_DIMENSION = 12
# The rows of pair emissions that a thread keeps, and so the most that one loop can read.
CLOSING_ROWS = 8


class Semiring(IntEnum):
    BEST = 0  # (max, +) on float32 logarithms
    INSIDE = 1  # (+, *) on scaled float64
    LOG = 2  # the same on float64 logarithms, for values out of range
    BOUND = 3  # (+, *) on float32, rounded up

    @property
    def cell_bytes(self) -> int:
        return 8 if self in (Semiring.INSIDE, Semiring.LOG) else 4


class Kind(IntEnum):
    """How a node gets its values."""

    SUM = 0
    SINGLE = 1  # one residue
    PAIR = 2  # two residues, stored as two components of length 1
    CLOSING = 3  # two residues at the ends of one span, computed when used and never stored


class Form(IntEnum):
    """The kernel that a term needs."""

    UNIT = 0  # X
    SPLIT = 1  # X Y
    WRAP = 2  # <pair X pair>
    GENERAL = 3  # anything else: tuples, and the empty string


class Given(IntEnum):
    """What selects an emission table's row."""

    PLAIN = 0
    LEFT = 1
    RIGHT = 2
    OUTER = 3
    BY_LENGTH = 4
    EXACT = 5  # a terminal of an alphabet without ambiguity codes, which needs no table


class Status(IntEnum):
    """The bits that a kernel reports."""

    UNDERFLOWED = 1
    OVERFLOWED = 2
    STOPPED = 4
    NO_MEMORY = 8


class Extent(IntEnum):
    """Which tables a chart has. `infer/engine/chunked.py` explains LOCAL and GLOBAL."""

    WHOLE = 0
    LOCAL = 1
    GLOBAL = 2
    COMPACT = 3  # enough for the sum, the best parse and the pairs' probabilities


class Role(IntEnum):
    """What a residue does in a parse. Each role has its own factor."""

    UNPAIRED = 0
    OPENING = 1
    ENDING = 2


_FOLDER = Path(__file__).parent


def unit(
    name: str,
    source: Callable[[], str],
    identity: str,
    *,
    included: Iterable[Path] = (),
    vector: bool = True,
) -> Unit:
    """A module that may include the contract's files, and those `included`.

    `identity` stands for its source and for those files, so that finding a build renders nothing.
    """

    def files() -> dict[str, str]:
        paths = (*_files(), *included)
        texts = {path.name: path.read_text(encoding="utf-8") for path in paths}
        return {"constants.pxi": _constants(), **texts}

    return Unit(name, source, _identity() + identity, files, vector=vector)


def fingerprint(paths: Iterable[Path]) -> str:
    """A name for the contents of some files."""
    return digest(b"\0".join(path.read_bytes() for path in paths))


def _files() -> list[Path]:
    return sorted(path for path in _FOLDER.iterdir() if path.suffix in (".h", ".pxi"))


@cache
def _identity() -> str:
    return fingerprint(_files()) + digest(_constants().encode())


def _constants() -> str:
    numbers = {"CONTRACT": VERSION, "MAX_DIMENSION": MAX_DIMENSION, "CLOSING_ROWS": CLOSING_ROWS}
    for group in (Semiring, Kind, Form, Given, Status, Extent, Role):
        numbers |= {member.name: member.value for member in group}
    return "cdef enum:\n" + "".join(f"    {name} = {value}\n" for name, value in numbers.items())
