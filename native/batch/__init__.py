"""The loop over a batch of sequences, and charts with one in each lane. The stub has the names."""

from enum import IntEnum
from pathlib import Path
from typing import Any

from scfgc.native.load import library

# What a grammar's batch kernel includes.
HEADERS = tuple(
    Path(__file__).with_name(name) for name in ("lanes.h", "lane_layout.h", "lane_rows.h")
)


class Task(IntEnum):
    """What is wanted of each sequence. The numbers are those of `batch.pyx`."""

    TOTAL = 0  # the sum over its parses
    STRUCTURE = 1  # that of the best parse
    PARSE = 2  # and its choices, which make the tree
    MEA = 3
    CENTROID = 4


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    value = globals()[name] = getattr(library("batch"), name)
    return value
