import pytest

from fastcolor_ooc import InputError, ResourceError
from fastcolor_ooc.base import machine
from fastcolor_ooc.base.budget import BASE, Budget, GraphSize
from fastcolor_ooc.base.budget.run import least_working, plan_run
from fastcolor_ooc.base.sizes import GIB, MIB, parse_size


@pytest.mark.parametrize(
    ("text", "size"),
    [("512MiB", 2**29), ("1.5 gib", 3 * 2**29), ("2G", 2 * 10**9), ("7MB", 7 * 10**6), ("99", 99)],
)
def test_sizes_are_binary_or_decimal(text, size):
    assert parse_size(text, "--memory") == size


@pytest.mark.parametrize("text", ["", "-1G", "1e9", "GiB", "12 bananas", float("nan")])
def test_what_is_no_size_is_refused(text):
    with pytest.raises(InputError, match="--memory"):
        parse_size(text, "--memory")


def test_the_host_graph_of_common_crawl_fits_in_a_gibibyte():
    size, budget = GraphSize(247_316_865, 2 * 6_319_465_199), Budget(GIB, 2)
    assert plan_run(budget, size).with_colors(budget, size, 2).held_bytes > 2 * size.vertices


def test_a_billion_edges_run_in_half_a_gibibyte_while_a_color_takes_a_byte():
    size, budget = GraphSize(130_222_800, 2 * 1_160_000_000), Budget(512 * MIB, 2)
    plan, named = plan_run(budget, size), BASE + least_working(size)
    assert plan.with_colors(budget, size, 1) == plan
    with pytest.raises(ResourceError, match=f"2 bytes; use --memory {named // MIB}MiB"):
        plan.with_colors(budget, size, 2)
    with pytest.raises(ResourceError, match=f"use --memory {named // MIB}MiB"):
        plan_run(Budget(300 * MIB, 2), size)


@pytest.mark.parametrize(
    ("size", "widest"),
    [(GraphSize(200, 9000), 1), (GraphSize(10**8, 10**9), 2), (GraphSize(10**9, 10**11), 4)],
)
def test_the_named_budget_holds_any_colors_and_the_kernel_grows_with_the_budget(size, widest):
    least, named = (BASE + least_working(size, width=width) for width in (1, None))
    kernels = []
    for total in (least, (least + named) // 2, max(least, named - 1), named, named + MIB):
        plan = plan_run(Budget(total, 1), size)
        kernels.append(plan.kernel_bytes)
        shares = plan.held_bytes + plan.kernel_bytes + plan.spare_bytes + plan.block_bytes
        assert BASE + shares <= total
        assert plan.held_bytes >= size.vertices * (widest if total >= named else 1)
    assert kernels == sorted(kernels) and kernels[0] >= 8 * MIB


def test_the_kernel_does_not_depend_on_the_threads_and_they_all_fit():
    size = GraphSize(10**7, 10**9)
    for total in (BASE + least_working(size), 512 * MIB, 8 * GIB):
        plan = plan_run(Budget(total, 64), size)
        assert plan == plan_run(Budget(total, 1), size)
        taken = plan.taken_by(size)
        blocks = plan.threads(Budget(total, 64), taken) * plan.block_bytes
        assert BASE + plan.held_bytes + taken + blocks <= total


V2 = {
    "proc/self/cgroup": "0::/jobs/nightly",
    "cgroup/jobs/nightly/memory.max": "max",
    "cgroup/jobs/memory.max": str(900 * MIB),
    "cgroup/jobs/memory.stat": f"anon {60 * MIB}\nshmem {40 * MIB}\nfile {700 * MIB}",
    "cgroup/jobs/cpu.max": "50000 100000",
}
V1 = {
    "proc/self/cgroup": "4:cpu,cpuacct:/jobs/nightly\n3:memory:/jobs/nightly",
    "cgroup/memory/jobs/nightly/memory.limit_in_bytes": str(2**63 - 4096),
    "cgroup/memory/jobs/memory.limit_in_bytes": str(900 * MIB),
    "cgroup/memory/jobs/memory.stat": f"total_cache {700 * MIB}\ntotal_rss {100 * MIB}",
    "cgroup/cpu/jobs/nightly/cpu.cfs_quota_us": "100000",
    "cgroup/cpu/jobs/nightly/cpu.cfs_period_us": "100000",
}
HIDDEN_V1 = V1 | {
    "cgroup/memory/jobs/memory.limit_in_bytes": str(2**63 - 4096),
    "cgroup/memory/jobs/memory.stat": (
        f"hierarchical_memory_limit {900 * MIB}\ntotal_rss {60 * MIB}\ntotal_shmem {40 * MIB}"
    ),
}


@pytest.mark.parametrize("files", [V1, HIDDEN_V1, V2], ids=["v1", "hidden-v1", "v2"])
def test_the_defaults_respect_a_parent_cgroup(files, tmp_path, monkeypatch):
    for name, text in (files | {"proc/meminfo": "MemAvailable: 16000000 kB"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "PROC", tmp_path / "proc")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path / "cgroup")
    budget = Budget.of(None, None)
    assert (budget.total, budget.threads) == (600 * MIB, 1)
