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
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_maxrss, usage.ru_utime + usage.ru_stime)
"""


class Run(NamedTuple):
    lines: list[str]
    seconds: float
    megabytes: float  # the peak of the process, or of a compiler that it started
    cpu_seconds: float


def measured(*arguments: object, python: str = sys.executable, **environment: str) -> Run:
    """`python` may be that of another install of scfgc."""
    command = [sys.executable, "-c", _MEASURE, python, "-m", "scfgc", *map(str, arguments)]
    start = time.perf_counter()
    output = subprocess.check_output(command, env=os.environ | environment, text=True)
    seconds = time.perf_counter() - start
    *lines, usage = output.splitlines()
    peak, cpu_seconds = map(float, usage.split())
    unit = 1 if sys.platform == "darwin" else 1024
    return Run(lines, seconds, peak * unit / 1e6, cpu_seconds)
