"""The cores that a process may use, read from made-up files of the kernel."""

import pytest

from crewplug.pipeline.stages.cpu_count import cores

V2, V1 = "cgroup2 cgroup2 rw", "cgroup cgroup rw,cpu,cpuacct"


@pytest.fixture(autouse=True)
def large_host(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("groups", "root", "kind", "files", "expected"),
    [
        ("0::/", "/", V2, {"cpu.max": "200000 100000"}, 2),
        ("0::/", "/", V2, {"cpu.max": "max 100000"}, 64),
        ("0::/", "/", V2, {"cpu.max": "20000 100000"}, 1),
        ("0::/", "/", V2, {"cpu.max": "9900000 100000"}, 64),
        ("0::/", "/", V2, {"cpu.max": "nonsense"}, 64),
        ("0::/pod/job", "/", V2, {"pod/cpu.max": "250000 100000", "pod/job/cpu.max": "max 100000"}, 3),
        ("0::/pod/job", "/", V2, {"pod/cpu.max": "800000 100000", "pod/job/cpu.max": "200000 50000"}, 4),
        ("0::/pod/job", "/", V2, {"other/cpu.max": "100000 100000"}, 64),
        ("5:cpuset:/\n4:cpu,cpuacct:/docker/a1", "/docker/a1", V1, version_1(".", "300000"), 3),
        ("4:cpu,cpuacct:/pod/job\n0::/", "/", V1, version_1("pod", "500000") | version_1("pod/job", "-1"), 5),
        ("4:cpu,cpuacct:/", "/", V1, version_1(".", "-1"), 64),
    ],
)
def test_the_tightest_quota_above_the_process_caps_its_cores(here, groups, root, kind, files, expected):
    mount = here / "control groups"
    for name, text in files.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(f"{text}\n")
    (here / "cgroup").write_text(f"{groups}\n")
    folder = str(mount).replace(" ", r"\040")
    (here / "mountinfo").write_text(
        f"21 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 21 0:26 {root} {folder} rw shared:4 - {kind}\n"
    )
    assert cores(here) == expected


def test_a_system_with_no_control_groups_has_all_its_cores(here):
    assert cores(here) == 64
