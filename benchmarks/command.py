"""The time and memory of one scfgc command, as a process of its own."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from typing import NamedTuple

# A child's peak starts from its parent's size, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Run(NamedTuple):
    lines: list[str]
    seconds: float
    megabytes: float  # the peak of the process, or of a compiler that it started


def measured(*arguments: object, **environment: str) -> Run:
    command = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "scfgc", *map(str, arguments)]
    start = time.perf_counter()
    output = subprocess.check_output(command, env=os.environ | environment, text=True)
    *lines, peak = output.splitlines()
    unit = 1 if sys.platform == "darwin" else 1024
    return Run(lines, time.perf_counter() - start, int(peak) * unit / 1e6)
