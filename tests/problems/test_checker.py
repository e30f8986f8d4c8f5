import pytest

from beeplug.problems import CommonDueDate, EarlyTardy, JobShop, Operation

SHOP = JobShop([[0, 1], [1, 0]], [[3, 2], [2, 4]], job_names=["A", "B"], machine_names=["saw", "drill"])
VALID = [Operation(0, 0, 0, 0, 3), Operation(0, 1, 1, 3, 5), Operation(1, 0, 1, 0, 2), Operation(1, 1, 0, 3, 7)]


def test_a_valid_schedule_has_its_cost():
    assert SHOP.check(VALID).cost == 7
    assert SHOP.with_objectives(["makespan", "flow_time"]).check(VALID).cost == (7, 12)


@pytest.mark.parametrize(
    ("last", "violation"),
    [
        ([], "Operation 1 of job B is missing"),
        ([Operation(1, 1, 0, 3, 7), Operation(1, 1, 0, 7, 11)], "appears 2 times"),
        ([Operation(1, 1, 0, 2, 6)], "overlaps operation 0 of job A (0 to 3) on machine saw"),
        ([Operation(1, 1, 0, 3, 8)], "lasts 5, but its duration is 4"),
        ([Operation(1, 1, 1, 5, 9)], "is on machine drill, but needs machine saw"),
        ([Operation(1, 1, 0, -4, 0)], "before time 0"),
        ([Operation(1, 1, 0, -4, 0)], "before its operation 0 ends at 2"),
        ([VALID[3], Operation(2, 0, 0, 9, 9)], "no operation 0 of job 2"),
        ([Operation(1, 1, 0, float("nan"), 7)], "not finite"),
    ],
)
def test_each_violation_is_named(last, violation):
    verdict = SHOP.check([*VALID[:3], *last])
    assert verdict.cost is None
    assert any(violation in found for found in verdict.violations)


def test_an_overlap_is_found_past_a_short_operation():
    shop = JobShop([[0], [0], [0]], [[10], [1], [1]])
    steps = [Operation(0, 0, 0, 0, 10), Operation(1, 0, 0, 1, 2), Operation(2, 0, 0, 5, 6)]
    assert len(shop.check(steps).violations) == 2


def test_only_the_common_due_date_allows_a_late_start():
    late = [Operation(0, 0, 0, 3, 5), Operation(1, 0, 0, 5, 6)]
    assert CommonDueDate([2, 1], 5, [1, 1], [4, 7]).check(late).cost == 7
    assert "idle from 0 to 3" in EarlyTardy([2, 1], [5, 5]).check(late).violations[0]
