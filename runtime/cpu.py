"""What this CPU can run."""

import functools
import importlib
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

# The flags of an x86 CPU that a compiler may act on. The others describe the kernel or the
# hypervisor, and would make like machines look unlike.
_X86_INSTRUCTIONS = re.compile(
    r"(s?sse|avx|amx|apx|fma|bmi).*|pni|abm|adx|f16c|gfni|movbe|popcnt|tbm|vaes|vpclmulqdq|xop"
)

# For each instruction set, the features that it needs, as Linux and as GCC name them.
ISA_FEATURES = {
    "avx512": ("avx512f", "avx512dq", "avx512vl", "avx512bw", "avx2", "fma"),
    "avx2": ("avx2", "fma"),
    "neon": ("asimd",),
    "scalar": (),
}


@functools.cache
def features() -> frozenset[str]:
    """This CPU's extensions to its architecture's instructions."""
    try:
        with open("/proc/cpuinfo", encoding="latin-1") as lines:
            for line in lines:
                key, _, value = line.partition(":")
                if key.strip() == "flags":
                    return frozenset(filter(_X86_INSTRUCTIONS.fullmatch, value.split()))
                if key.strip() == "Features":
                    return frozenset(value.split())
    except OSError:
        pass
    return _features_from_numpy()


def _features_from_numpy() -> frozenset[str]:
    try:
        found = importlib.import_module("numpy._core._multiarray_umath").__cpu_features__
    except (ImportError, AttributeError):
        return frozenset()
    return frozenset(name.lower().replace("fma3", "fma") for name, has in found.items() if has)


def runnable_isas() -> list[str]:
    """The values of `SCFGC_ISA` that this CPU can run, widest first."""
    return [isa for isa, needed in ISA_FEATURES.items() if features().issuperset(needed)]


def architecture() -> str:
    """The machine's name for its architecture, such as `x86_64`."""
    return os.uname().machine if sys.platform != "win32" else "windows"


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@functools.cache
def cache_bytes() -> int:
    """The size of the largest cache, or a usual one where the system does not say."""
    sizes = []
    for file in Path("/sys/devices/system/cpu/cpu0/cache").glob("index*/size"):
        with suppress(OSError, ValueError):
            sizes.append(int(file.read_text().strip().removesuffix("K")) << 10)
    return max(sizes, default=0) or 8 << 20
