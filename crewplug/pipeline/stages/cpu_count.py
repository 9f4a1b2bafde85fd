"""How many cores this process may keep busy."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def cores(process: Path = Path("/proc/self")) -> int:
    """A container sees all the host's cores, but its control group may allow it the time of only a few."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quotas = [_quota(group) for group in _control_groups(process)]
    except (OSError, ValueError):  # not Linux
        return visible
    return math.ceil(min([visible, *quotas]))


def _control_groups(process: Path) -> Iterator[Path]:
    """The folders of the process's group and of those above it, whose quotas bind it too."""
    own = {}
    for line in os.fsdecode((process / "cgroup").read_bytes()).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in os.fsdecode((process / "mountinfo").read_bytes()).splitlines():
        mount, _, source = line.partition(" - ")
        if group_path := own.get(source.partition(" ")[0]):
            root, folder = (field.replace(r"\040", " ") for field in mount.split()[3:5])
            # A container is often given only its own part of the tree.
            inside = group_path.relative_to(root) if group_path.is_relative_to(root) else PurePosixPath()
            yield from (Path(folder, level) for level in (inside, *inside.parents))


def _quota(group: Path) -> float:
    """In cores. Version 2 writes `max` where there is no quota, and version 1 writes -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in names for word in (group / name).read_bytes().split())
            if quota > 0 and period > 0:
                return quota / period
    return math.inf
