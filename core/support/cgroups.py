"""Limits that Linux control groups put on this process, as under Docker, systemd and Slurm."""

import contextlib
import math
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

PROCESS = Path("/proc/self")


def memory_left(own: int) -> Iterator[int]:
    """Bytes free under each limit, of which this process holds `own`. Cached files count as free."""
    for group in _groups("memory"):
        if (limit := _read(group, "memory.max", "memory.limit_in_bytes").strip()).isdecimal():
            held = re.search(r"^(?:anon|total_rss) (\d+)", _read(group, "memory.stat"), re.M)
            yield int(limit) - max(own, int(held[1]) if held else 0)


def core_quotas() -> Iterator[int]:
    """Each quota of processor time, rounded up to cores. Where there is none, it reads max or -1."""
    for group in _groups("cpu"):
        quota = _read(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us").split()
        if len(quota) == 2 and quota[0].isdecimal():
            yield math.ceil(int(quota[0]) / int(quota[1]))


def _groups(controller: str) -> list[Path]:
    """The folders of this process's group and of its ancestors, in version 1 and version 2."""
    return _folders(controller, _read(PROCESS, "mountinfo"), _read(PROCESS, "cgroup"))


@lru_cache(maxsize=8)  # Each job asks.
def _folders(controller: str, mountinfo: str, memberships: str) -> list[Path]:
    mounts = re.findall(r"(\S+) (\S+) \S+ (?:\S+:\d+ )*- cgroup2? ", mountinfo)
    folders = []
    for controllers, path in re.findall(r"^\d+:(.*?):(.*)", memberships, re.M):
        if not controllers or controller in controllers.split(","):
            # A container's mount shows only the groups from `top` down. Another controller's
            # mount does no harm, as it lacks the files.
            for top, mount in mounts:
                inner = Path(path).relative_to(top) if Path(path).is_relative_to(top) else Path()
                folders += [Path(mount, group) for group in (inner, *inner.parents)]
    return list(dict.fromkeys(folders))


def _read(folder: Path, *names: str) -> str:
    """The text of those files that exist."""
    text = ""
    for name in names:
        with contextlib.suppress(OSError):
            text += (folder / name).read_text(errors="surrogateescape")
    return text
