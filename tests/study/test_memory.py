import pytest

import affychem as ac
from affychem.errors import InputError
from affychem.runtime import memory as _memory

GIB = 2**30
MACHINE = {"proc/meminfo": f"MemTotal: {64 * 2**20} kB\nMemAvailable:   {32 * 2**20} kB\n"}


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Stand in for the kernel's files."""

    def describe(files):
        for name, text in (MACHINE | files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(_memory, "_SYSTEM", tmp_path)
    return describe


@pytest.mark.parametrize(
    ("files", "free"),
    [
        ({}, 32),
        (
            {
                "proc/self/cgroup": "0::/job/step\n",
                "sys/fs/cgroup/job/step/memory.max": "max\n",
                "sys/fs/cgroup/job/memory.max": f"{4 * GIB}\n",
                "sys/fs/cgroup/job/memory.stat": f"anon_thp 0\nanon {GIB}\nfile {3 * GIB}\n",
            },
            3,
        ),
        (
            {
                "proc/self/cgroup": "5:cpu,cpuacct:/a\n4:memory:/docker/outside\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": f"{8 * GIB}\n",
                "sys/fs/cgroup/memory/memory.stat": f"rss 0\ntotal_rss {2 * GIB}\n",
            },
            6,
        ),
        (
            {
                "proc/self/limits": f"Max address space   {5 * GIB}   unlimited   bytes\n",
                "proc/self/status": f"VmSize:\t {2**20} kB\n",
            },
            4,
        ),
    ],
    ids=["machine", "batch job", "container", "ulimit"],
)
def test_the_tightest_limit_counts(system, files, free):
    system(files)
    assert _memory.free_bytes() == free * GIB


def test_a_study_too_large_is_pointed_to_the_store(simulated, system, tmp_path):
    system({"proc/meminfo": "MemAvailable: 1024 kB\n"})
    with pytest.raises(InputError, match=r"27 arrays need about .* 1 MiB is free.*`store`"):
        ac.read_cel(simulated.files, simulated.layout)
    assert simulated.in_store(simulated.files[0], tmp_path / "study.zarr").n_obs == 1
