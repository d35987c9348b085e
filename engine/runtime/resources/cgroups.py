"""What Linux's control groups allow this process, as in a container or a Slurm job."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_SELF = Path("/proc/self")


def memory_limits(process: Path = _SELF) -> list[float]:
    """In bytes."""
    names = ("memory.max", "memory.limit_in_bytes")
    return [size for folder in _groups(process, "memory") for name in names for size in _numbers(folder / name)]


def cpu_quotas(process: Path = _SELF) -> list[float]:
    """In cores."""
    pairs = [
        _numbers(folder / "cpu.max") or _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        for folder in _groups(process, "cpu")
    ]
    return [pair[0] / pair[1] for pair in pairs if len(pair) == 2]


def _groups(process: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of the process's group and its ancestors, whose limits all apply, in cgroup v1 and v2."""
    with suppress(OSError, ValueError):
        memberships = [line.split(":", 2) for line in (process / "cgroup").read_text().splitlines()]
        for mount in (process / "mountinfo").read_text().splitlines():
            root, point = mount.split()[3:5]
            kind, *_, options = mount.partition(" - ")[2].split()
            wanted = {"cgroup2": "", "cgroup": controller if controller in options.split(",") else None}.get(kind)
            for _number, controllers, name in memberships:
                if wanted in controllers.split(","):
                    own = PurePosixPath(name)
                    below = own.relative_to(root) if own.is_relative_to(root) else PurePosixPath()
                    yield from (Path(point, each) for each in (below, *below.parents))


def _numbers(file: Path) -> list[float]:
    """The numbers in a file. The list is empty where there is no limit, which is written as `max` or −1."""
    with suppress(OSError, ValueError):
        numbers = [float(word) for word in file.read_text().split()]
        return numbers if min(numbers) > 0 else []
    return []
