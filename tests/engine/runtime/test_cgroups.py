"""Limits as the kernel's manual lays them out, in both versions."""

import pytest

from ulamquest.engine.runtime.resources import cgroups

UNIFIED = "30 24 0:26 {root} @/v2 rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
SPLIT = """31 24 0:27 {root} @/cpu rw - cgroup cgroup rw,cpu,cpuacct
32 24 0:28 {root} @/cpuset rw - cgroup cgroup rw,cpuset
33 24 0:29 {root} @/memory rw - cgroup cgroup rw,memory"""
CASES = {
    "a Slurm job": (
        {"cgroup": "0::/slurm/job_7/step_0", "mountinfo": UNIFIED.format(root="/")},
        {
            "v2/slurm/job_7/memory.max": "4000",
            "v2/slurm/job_7/step_0/memory.max": "max",
            "v2/slurm/job_8/memory.max": "1",
        },
        {"v2/slurm/cpu.max": "250000 100000", "v2/slurm/job_7/cpu.max": "max 100000"},
    ),
    "a container": (
        {"cgroup": "0::/", "mountinfo": UNIFIED.format(root="/")},
        {"v2/memory.max": "4000"},
        {"v2/cpu.max": "125000 50000"},
    ),
    "a Slurm job, version 1": (
        {"cgroup": "3:cpuset:/other\n2:cpu,cpuacct:/slurm\n1:memory:/slurm/job_7", "mountinfo": SPLIT.format(root="/")},
        {"memory/slurm/job_7/memory.limit_in_bytes": "4000"},
        {"cpu/slurm/cpu.cfs_quota_us": "250000", "cpu/slurm/cpu.cfs_period_us": "100000"}
        | {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"},
    ),
    "a container, version 1": (
        {"cgroup": "2:cpu,cpuacct:/docker/a\n1:memory:/docker/a", "mountinfo": SPLIT.format(root="/docker/a")},
        {"memory/memory.limit_in_bytes": "4000"},
        {"cpu/cpu.cfs_quota_us": "250000", "cpu/cpu.cfs_period_us": "100000"},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_limits_of_its_own_group_and_of_those_above(tmp_path, case):
    assert cgroups.memory_limits(tmp_path) == cgroups.cpu_quotas(tmp_path) == []
    for name, text in (item for files in CASES[case] for item in files.items()):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text.replace("@", str(tmp_path)) + "\n")
    assert (cgroups.memory_limits(tmp_path), cgroups.cpu_quotas(tmp_path)) == ([4000], [2.5])
