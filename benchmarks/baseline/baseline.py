#!/usr/bin/env python3
"""Build baseline.c and time it.

baseline.py g6_best_plain short.fa    # log probabilities, then seconds
baseline.py ceiling                   # split points per second, one core
"""

import ctypes
import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

FLAGS = ["-O3", "-fopenmp-simd", "-ffp-contract=fast", "-shared", "-fPIC"]
TUNING = (["-march=native", "-mprefer-vector-width=512"], ["-mcpu=native"], [])
CODES = bytes.maketrans(b"ACGU", bytes(range(4)))


@functools.cache
def library() -> ctypes.CDLL:
    source = Path(__file__).with_suffix(".c")
    with tempfile.TemporaryDirectory() as folder:
        target = f"{folder}/baseline.so"
        for tuning in TUNING:
            command = [
                os.environ.get("CC", "cc"),
                *FLAGS,
                *tuning,
                str(source),
                "-o",
                target,
                "-lm",
            ]
            build = subprocess.run(command, capture_output=True, text=True)
            if build.returncode == 0:
                return ctypes.CDLL(target)
    raise RuntimeError(build.stderr)


def parser(name: str) -> Callable[[str], float]:
    """A function from an upper-case ACGU string to its log probability."""
    function = getattr(library(), name)
    function.restype = ctypes.c_double

    def parse(sequence: str) -> float:
        if not sequence or sequence.strip("ACGU"):
            raise ValueError("the baselines take non-empty ACGU strings only")
        return function(sequence.encode().translate(CODES), len(sequence))

    return parse


def ceiling(kind: str) -> float:
    """Updates per second for `kind`, which is "best" or "inside".

    It is the best of many runs, each so brief that some have the core to themselves.
    """
    rates = []
    for name in 200 * (["best", "best_fused", "best_mixed"] if kind == "best" else [kind]):
        function = getattr(library(), f"ceiling_{name}")
        function.restype = ctypes.c_double
        start = time.perf_counter()
        updates = function(ctypes.c_long(100_000))
        rates.append(updates / (time.perf_counter() - start))
    return max(rates)


def read_fasta(path: Path) -> dict[str, str]:
    records = (block.split() for block in path.read_text().split(">")[1:])
    return {name: "".join(lines) for name, *lines in records}


def main(arguments: list[str]) -> None:
    if arguments == ["ceiling"]:
        for kind in ("best", "inside"):
            print(f"{kind}\t{ceiling(kind):.3g}")
    elif len(arguments) == 2:
        parse, records = parser(arguments[0]), read_fasta(Path(arguments[1]))
        start = time.perf_counter()
        scores = [parse(sequence) for sequence in records.values()]
        seconds = time.perf_counter() - start
        for name, score in zip(records, scores, strict=True):
            print(f"{name}\t{score:.6f}")
        print(f"{seconds:.4f} s", file=sys.stderr)
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main(sys.argv[1:])
