"""A planner's week at the command line: plan, change the tables, replan, check."""

import csv
import json
import re
import shutil
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from tests.support import EXAMPLES

QUICK = "--seed 1 --evaluations 3000"


def write(folder, **tables):
    Path(folder).mkdir(exist_ok=True)
    for name, text in tables.items():
        Path(folder, f"{name}.csv").write_text(text)


def solved(beeplug, line):
    done = beeplug(f"solve {line} {QUICK} --json")
    assert done.status == 0, done.err
    return json.loads(done.out)


def spans(found):
    return {
        (step["job"], step["operation"]): (step["machine"], step["start"], step["end"]) for step in found["schedule"]
    }


def edit(name, old, new):
    assert old in Path(name).read_text()
    Path(name).write_text(Path(name).read_text().replace(old, new))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_a_dated_plan_is_replanned_twice_and_each_is_checked_from_its_own_time(beeplug, suffix):
    shutil.copytree(EXAMPLES / "cabinets", "shop")
    first = solved(beeplug, f"shop --now 2027-03-01T06:20 --out 0.{suffix}")
    assert (first["version"], first["now"]) == (2, "2027-03-01T06:20:00")
    edit("shop/closed.csv", "Machine,From,To\n", "Machine,From,To\nWelder 1,2027-03-01 11:00,2027-03-01 12:00\n")
    for turn, now in enumerate(["2027-03-01T11:00", "2027-03-01T16:07:20"]):
        found = solved(beeplug, f"shop --start {turn}.{suffix} --now {now} --out {turn + 1}.{suffix}")
        assert spans(found)["Frame", 1] == ("Welder 1", "2027-03-01T10:40:00", "2027-03-01T18:10:00")
        assert json.loads(beeplug(f"check shop {turn + 1}.{suffix} --json").out)["cost"] == found["cost"]
    assert (found["changes"]["moved"], found["changes"]["running"]) == (0, 2)
    stale = beeplug(f"check shop 0.{suffix}")
    assert (stale.status, "takes until 2027-03-01 18:10" in stale.out) == (1, True)


def test_a_removed_job_runs_on_through_a_breakdown_and_leaves_its_family(beeplug):
    write("shop", operations="job,machine,duration,family,setup\na,M,4,red,0\nb,M,1,blue,3\nc,M,1,blue,3\n")
    Path("plan.csv").write_text("job,machine,start,end,family\na,M,0,4,red\nb,M,7,8,blue\nc,M,8,9,blue\n")
    operations = "job,machine,duration,family,setup\nb,M,1,blue,3\nc,M,1,blue,3\nd,M,1,green,3\n"
    write("shop", operations=operations, closed="machine,from,to\nM,2,3\n")
    found = solved(beeplug, "shop --start plan.csv --now 2 --out new.csv")
    assert [step[1:] for step in spans(found).values()] == [(0, 5), (8, 9), (9, 10), (13, 14)]
    assert (found["changes"]["removed_jobs"], found["changes"]["added_jobs"]) == (["a"], ["d"])
    assert "Cost: 14 " in beeplug("check shop new.csv").out
    again = solved(beeplug, "shop --start new.csv")
    assert (spans(again), again["now"], again["changes"]["removed_jobs"]) == (spans(found), 2, [])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("A,20,drill,2\nA,30,saw,1", [("saw", 0, 3), ("drill", 3, 5), ("saw", 5, 6)]),
        (
            "A,10,saw,9\nA,15,mill,1\nA,20,drill,4\nA,30,saw,1",
            [("saw", 0, 3), ("drill", 3, 7), ("mill", 7, 8), ("saw", 8, 9)],
        ),
        ("A,10,saw,3\nA,20,mill,7\nA,30,saw,1", [("saw", 0, 3), ("drill", 3, 5), ("saw", 5, 6)]),
        ("A,30,saw,3", [("saw", 0, 3), ("drill", 3, 5), ("saw", 5, 8)]),
    ],
)
def test_steps_that_are_added_deleted_or_rerouted_are_not_mistaken_for_begun_ones(beeplug, rows, expected):
    Path("a.csv").write_text("job,step,machine,duration\nA,10,saw,3\nA,20,drill,2\nA,30,saw,1\n")
    solved(beeplug, "a.csv --out plan.csv")
    Path("a.csv").write_text(f"job,step,machine,duration\n{rows}\nB,10,oven,1\n")
    found = solved(beeplug, "a.csv --start plan.csv --now 4 --out new.xlsx")
    assert [
        (step["machine"], step["start"], step["end"]) for step in found["schedule"] if step["job"] == "A"
    ] == expected
    assert beeplug("check a.csv new.xlsx").status == 0
    assert solved(beeplug, "a.csv --start new.xlsx")["schedule"] == found["schedule"]


@pytest.mark.parametrize(
    ("content", "model"),
    [("job,duration,due\na,3,3\nb,3,30\nc,3,31\n", "EarlyTardy"), ("job,M1,M2\na,3,1\nb,1,3\nc,2,2\n", "FlowShop")],
)
def test_a_table_keeps_its_model_when_it_is_replanned(beeplug, content, model):
    Path("a.csv").write_text(content)
    first = solved(beeplug, "a.csv --out plan.csv")
    found = solved(beeplug, "a.csv --start plan.csv --now 2 --out new.csv")
    assert (found["model"], found["cost"], spans(found)) == (model, first["cost"], spans(first))
    assert f"Cost: {first['cost']} " in beeplug("check a.csv new.csv").out


def test_a_plan_keeps_its_times_when_the_table_comes_to_count_in_another_unit(beeplug):
    Path("a.csv").write_text("job,machine,hours,due\na,M,2,2\nb,M,1,3\n")
    solved(beeplug, "a.csv --out 0.csv")
    found = solved(beeplug, "a.csv --start 0.csv --now 0:20 --out 1.csv")
    assert (found["time_unit"], [step[1:] for step in spans(found).values()]) == ("minutes", [(0, 120), (120, 180)])
    assert "Cost: 0 " in beeplug("check a.csv 1.csv").out


def test_steps_that_the_table_fixes_in_the_past_have_begun(beeplug):
    Path("a.csv").write_text("job,machine,duration,start\nlunch,M,2,1\nover,M,5,3\na,M,1,\n")
    done = beeplug(f"solve a.csv --now 4 {QUICK} --out plan.csv")
    assert ("Cost: 9 " in done.out, "to have begun" in done.err) == (True, True)
    assert "Cost: 9 " in beeplug("check a.csv plan.csv").out


def test_the_summary_says_what_moved_and_why(beeplug):
    write("shop", operations="job,machine,duration,due\na,X/Y,4,4\nb,X/Y,4,8\n")
    Path("plan.csv").write_text("job,machine,start\na,X,0\nb,X,4\n")
    write("shop", closed="machine,from,to\nX,1,3\n")
    out = beeplug(f"solve shop --start plan.csv --now 1 {QUICK}").out
    for text in ("0 steps done, 1 running", "no longer holds", "1 to another machine", "b, operation 0: on Y, not X"):
        assert text in out


def test_a_planned_step_that_is_dragged_before_now_is_no_history(beeplug):
    Path("a.csv").write_text("job,machine,duration,release\na,M,2,6\n")
    solved(beeplug, "a.csv --now 5 --out plan.csv")
    edit("plan.csv", ",6,8,", ",1,3,")
    done = beeplug("check a.csv plan.csv")
    assert (done.status, "before the plan begins at 5" in done.out) == (1, True)


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ("job,machine,start\nz,Q,0\n", "a plan for other work"),
        ("job,operation,start\nA,0,0\nA,0,3\n", "twice"),
        ("job,operation,start\nB,0,0\nA,1,0\n", "no row for the operation before it"),
        ("job,start\nA,2027-03-01 08:00\n", "its times are dates"),
    ],
)
def test_a_plan_that_cannot_be_taken_up_is_refused_with_the_cause(beeplug, plan, cause):
    Path("a.csv").write_text("job,machine,duration\nA,X,2\nA,Y,2\nB,X,1\n")
    Path("plan.csv").write_text(plan)
    done = beeplug("solve a.csv --start plan.csv --now 1")
    assert (done.status, cause in done.err) == (2, True)


@pytest.fixture
def odd_seconds(beeplug):
    Path("a.csv").write_text("job,machine,hours,due\n007,M,0.123,2027-03-01 08:05\n8,M,0.2111,2027-03-01 08:10\n")
    solved(beeplug, "a.csv --now 2027-03-01T08:00 --out 0.csv")
    return "a.csv --start 0.csv --now 2027-03-01T08:10"


@pytest.mark.parametrize("form", ["%m/%d/%Y %H:%M", "%d/%m/%Y %H:%M", "%d.%m.%Y %H:%M:%S", "%m/%d/%y %I:%M %p"])
def test_a_csv_file_that_a_spreadsheet_sorted_and_saved_still_checks(beeplug, odd_seconds, form):
    cost = solved(beeplug, f"{odd_seconds} --out 1.csv")["cost"]
    text = re.sub(
        r"\d{4}-[-T:.\d]+", lambda found: f"{datetime.fromisoformat(found[0]):{form}}", Path("1.csv").read_text()
    )
    header, *rows = csv.reader(text.replace("007", "7").splitlines())
    Path("1.csv").write_text(
        "\n".join(";".join(cell.replace("7.38", "7,38") for cell in row) for row in [header, *rows[::-1]])
    )
    assert json.loads(beeplug("check a.csv 1.csv --json").out)["cost"] == cost


def test_a_workbook_has_real_dates_that_survive_rounding_and_can_be_edited(beeplug, odd_seconds):
    cost = solved(beeplug, f"{odd_seconds} --out 1.xlsx")["cost"]
    book = openpyxl.load_workbook("1.xlsx")
    for cell in (cell for row in book["Schedule"]["D2:E3"] for cell in row):
        cell.value = cell.value.replace(microsecond=0)
    book.save("1.xlsx")
    assert json.loads(beeplug("check a.csv 1.xlsx --json").out)["cost"] == cost
    book["Schedule"]["D3"], book["Schedule"]["E3"] = datetime(2027, 3, 1, 9), datetime(2027, 3, 1, 9, 13)
    book.save("1.xlsx")
    assert json.loads(beeplug("check a.csv 1.xlsx --json").out)["cost"] > cost + 0.8


def test_a_typed_plan_with_dates_is_judged_in_full(beeplug):
    Path("a.csv").write_text("job,machine,hours,due\na,M,2,2020-03-13 09:00\nb,M,1,2020-03-14\n")
    Path("plan.csv").write_text("job,start\na,13/03/2020 08:00\nb,13/03/2020 09:00\n")
    assert "overlaps job a (2020-03-13 08:00 to 2020-03-13 10:00)" in beeplug("check a.csv plan.csv").out


def test_a_machine_that_is_available_later_holds_up_only_the_rest_of_its_running_step(beeplug):
    write("shop", operations="job,machine,duration\na,M,5\nb,M,1\n", machines="machine,available from\nM,6\n")
    Path("plan.csv").write_text("job,machine,start,end\na,M,0,5\nb,M,5,6\n")
    assert spans(solved(beeplug, "shop --start plan.csv --now 3 --out new.csv"))["a", 0] == ("M", 0, 8)
    assert "Cost: 9 " in beeplug("check shop new.csv").out


def test_a_step_ends_where_it_began_though_the_machine_is_gone(beeplug):
    write("shop", operations="job,machine,hours\na,X/Y,10\nb,X/Y,1\n", machines="machine,shifts\nX,0-8\nY,0-8\n")
    Path("plan.csv").write_text("job,machine,start\na,X,0\nb,X,26\n")
    solved(beeplug, "shop --start plan.csv --now 1 --objectives late_jobs --out plan.csv")
    write("shop", operations="job,machine,hours\na,Y,10\nb,Y,1\n", machines="machine,shifts\nY,0-8\n")
    found = solved(beeplug, "shop --start plan.csv --now 2 --out new.json --gantt new.svg")
    assert (spans(found)["a", 0], spans(found)["b", 0][0]) == (("X", 0, 26), "Y")
    assert beeplug("check shop new.json").status == 0
