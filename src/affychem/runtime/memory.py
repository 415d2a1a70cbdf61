"""How much memory this process may still take."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..errors import InputError

_SYSTEM = Path("/")
# For each version of cgroups: its mount, its limit, and the entry of memory.stat that counts
# what the kernel cannot take back. Cached files do not count, since it can.
_CGROUPS = {
    "": ("sys/fs/cgroup", "memory.max", "anon"),
    "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"),
}
_RESULTS_SHARE = 0.25
_WORKING_BYTES_A_PAIR = 1500


def check_room(n_arrays: int, n_pairs: int, *, n_matrices: int = 2) -> None:
    """Refuse, before any is read, arrays that could not be held and calibrated in memory."""
    intensities = 4 * n_matrices * n_arrays * n_pairs
    needed = intensities * (1 + _RESULTS_SHARE) + _WORKING_BYTES_A_PAIR * n_pairs
    free = free_bytes()
    if free is not None and needed > free:
        raise InputError(
            f"These {n_arrays:,} arrays need about {_size(needed)} of memory, and {_size(free)} "
            "is free. Calibrate them through a `store` on disk, such as study.zarr. In Python, "
            "affychem.study.calibrate takes one."
        )


def free_bytes() -> int | None:
    """Return the least that the machine, a container, a batch job or ulimit leaves, if known."""
    rooms = [*_machine_room(), *_cgroup_rooms(), *_address_room()]
    return max(min(rooms), 0) if rooms else None


def _machine_room() -> Iterator[int]:
    try:
        yield 1024 * _entry(_SYSTEM / "proc/meminfo", "MemAvailable:")
    except (OSError, ValueError):
        with suppress(AttributeError, OSError, ValueError):
            yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _cgroup_rooms() -> Iterator[int]:
    try:
        memberships = (_SYSTEM / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in memberships):
        for controller in _CGROUPS.keys() & controllers.split(","):
            mount, limit, used = _CGROUPS[controller]
            own = Path(group.lstrip("/"))
            # SLURM sets the limit on the job, some levels above the process's own group.
            for folder in (_SYSTEM / mount / level for level in (own, *own.parents)):
                with suppress(OSError, ValueError):  # No such level here, or a limit of "max".
                    yield int((folder / limit).read_text()) - _entry(folder / "memory.stat", used)


def _address_room() -> Iterator[int]:
    with suppress(OSError, ValueError):  # Not Linux, or "unlimited".
        limit = _entry(_SYSTEM / "proc/self/limits", "Max address space")
        yield limit - 1024 * _entry(_SYSTEM / "proc/self/status", "VmSize:")


def _entry(file: Path, title: str) -> int:
    """Return the number that follows a title in one of the kernel's tables."""
    for line in file.read_text().splitlines():
        if line.startswith((f"{title} ", f"{title}\t")):
            return int(line.removeprefix(title).split()[0])
    raise ValueError(title)


def _size(n_bytes: float) -> str:
    return f"{n_bytes / 2**30:,.1f} GiB" if n_bytes >= 2**30 else f"{n_bytes / 2**20:.0f} MiB"
