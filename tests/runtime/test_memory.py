import subprocess
import sys

import pytest

from scfgc.runtime.free_memory import available

MEMINFO = {"proc/meminfo": "MemTotal: 9000 kB\nMemAvailable:    8000 kB\n"}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8000 * 1024),
        (
            {
                "proc/self/cgroup": "0::/jobs/7\n",
                "sys/fs/cgroup/jobs/7/memory.max": "max\n",
                "sys/fs/cgroup/jobs/memory.max": "5000\n",
                "sys/fs/cgroup/jobs/memory.current": "3000\n",
                "sys/fs/cgroup/jobs/memory.stat": "anon 2500\ninactive_file 500\n",
            },
            2500,
        ),
        (
            # In a container, the group's own folder is mounted as the root.
            {
                "proc/self/cgroup": "5:cpu:/other\n4:memory:/docker/abc\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "4000\n",
                "sys/fs/cgroup/memory/memory.usage_in_bytes": "1000\n",
            },
            3000,
        ),
        (
            # A file that has been read twice is active, and still gives way.
            {
                "proc/self/cgroup": "0::/\n",
                "sys/fs/cgroup/memory.max": "5000\n",
                "sys/fs/cgroup/memory.current": "4900\n",
                "sys/fs/cgroup/memory.stat": "shmem 300\ninactive_file 100\nactive_file 4000\n",
            },
            4200,
        ),
        (
            {
                "proc/self/cgroup": "4:memory:/\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "5000\n",
                "sys/fs/cgroup/memory/memory.usage_in_bytes": "4900\n",
                "sys/fs/cgroup/memory/memory.stat": "active_file 7\ntotal_active_file 4000\n",
            },
            4100,
        ),
        (
            {
                "proc/self/cgroup": "0::/\n",
                "sys/fs/cgroup/memory.max": "1000\n",
                "sys/fs/cgroup/memory.current": "1200\n",
            },
            0,
        ),
    ],
)
def test_the_tightest_of_the_machine_and_its_cgroups_counts(tmp_path, files, expected):
    for name, text in (MEMINFO | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert available(tmp_path) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_an_rlimit_counts_less_what_is_in_use(limit):
    code = (
        f"import resource as r; r.setrlimit(r.{limit}, (400 << 20, 400 << 20)); "
        "from scfgc.runtime.free_memory import available; "
        "held = bytes(100 << 20); print(available() >> 20)"
    )
    assert 200 < int(subprocess.check_output([sys.executable, "-c", code])) < 300
