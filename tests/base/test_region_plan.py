from fastcolor_ooc.base.budget import Budget, GraphSize
from fastcolor_ooc.base.budget.regions import plan_regions
from fastcolor_ooc.base.budget.run import plan_run, total_to_hold


def test_the_memory_that_is_advised_is_enough_and_little_more():
    budget, size = Budget.of("512MiB", 1), GraphSize(4 * 10**6, 10**8)
    total = total_to_hold(budget, plan_run(budget, size), size, size)
    assert plan_run(Budget.of(total, 1), size).fits(size)
    assert not plan_run(Budget.of(total * 9 // 10, 1), size).fits(size)


def test_vertices_share_weights_where_a_byte_for_each_does_not_fit():
    plan = plan_run(Budget.of("512MiB", 1), GraphSize(5 * 10**7, 10**9))
    regions = plan_regions(plan, 5 * 10**7, remote=False)
    assert regions.slots < 5 * 10**7 and regions.fits(100, GraphSize(10**4, 10**6))
    assert 2 * regions.slots + regions.run.kernel_bytes == plan.kernel_bytes
