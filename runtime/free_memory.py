"""How much memory this process may still take."""

import os
import resource
from collections.abc import Iterator
from pathlib import Path

# For each version of cgroups: the mount, the limit's file, the usage's, and the fields of the page
# cache, which the kernel reclaims whether it was used lately or not. Shared memory is in neither.
_CGROUP_V2 = ("sys/fs/cgroup", "memory.max", "memory.current", ("active_file", "inactive_file"))
_CGROUP_V1 = (
    "sys/fs/cgroup/memory",
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    ("total_active_file", "total_inactive_file"),
)


def available(root: Path = Path("/")) -> int:
    """Bytes that can be allocated now, within the machine's memory, rlimits and cgroups.

    `root` is where /proc and /sys are found.
    """
    return max(0, min(_physical(root), *_under_rlimits(root), *_under_cgroups(root), 1 << 62))


def _physical(root: Path) -> int:
    kilobytes = _field(root / "proc/meminfo", "MemAvailable:")
    if kilobytes is not None:
        return kilobytes * 1024
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _under_rlimits(root: Path) -> Iterator[int]:
    for kind, usage in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield limit - 1024 * (_field(root / "proc/self/status", usage) or 0)


def _under_cgroups(root: Path) -> Iterator[int]:
    """The room in each group that holds this process, since an ancestor's limit binds too."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit_file, usage_file, cached = _CGROUP_V1 if controllers else _CGROUP_V2
        own = Path(group.lstrip("/"))
        for folder in (root / mount / level for level in (own, *own.parents)):
            limit = _text(folder / limit_file).strip()
            if limit.isdigit() and int(limit) < 1 << 60:
                used = int(_text(folder / usage_file) or 0)
                cache = sum(_field(folder / "memory.stat", field) or 0 for field in cached)
                yield int(limit) - max(0, used - cache)


def _field(path: Path, name: str) -> int | None:
    for line in _text(path).splitlines():
        if line.startswith(name) and (words := line.split())[0] == name:
            return int(words[1])
    return None


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="latin-1")
    except OSError:
        return ""
