"""A planner at the command line: what is said, and whether the advice works."""

import json
import re
from pathlib import Path

import pytest

QUICK = "--seed 1 --evaluations 2000"


def test_the_template_solves_as_it_stands_and_is_never_overwritten(beeplug):
    assert beeplug("template shop.xlsx").status == 0
    done = beeplug(f"solve shop.xlsx {QUICK} --json")
    found = json.loads(done.out)["understood"]
    assert [table["role"] for table in found["tables"]] == ["operations", "jobs", "machines", "setups", "closed"]
    assert ("Note" in done.err, "Warning" in done.err, found["cost_unit"]) == (False, False, "hours")
    assert "already exists" in beeplug("template shop.xlsx").err


def test_the_summary_and_json_say_what_was_understood(beeplug):
    Path("a.csv").write_text("Order,Hours,Ship by,Weight\nA,8,2027-03-01 12:00,2\n")
    line = f"solve a.csv --now 2027-03-01T06:20 {QUICK}"
    out = beeplug(line).out
    for text in (
        "'Order' as job, 'Hours' as duration, 'Ship by' as due, 'Weight' as weight",
        "Minimises penalty: each job's time late, times its weight",
        "Earliness is not charged",
        "begins at 2027-03-01 06:20. Costs are in hours",
        "all the work is on one machine",
        "Cost: 4.6667 ",
        "2027-03-01 14:20",
    ):
        assert text in out
    found = json.loads(beeplug(f"{line} --json").out)["understood"]
    assert (found["tables"][0]["columns"]["Ship by"], found["earliness_charged"]) == ("due", False)


def test_an_ignored_rule_is_a_warning_and_nothing_is_called_optimal(beeplug):
    Path("a.csv").write_text("job,machine,operator,duration\na,X,Ines,4\nb,Y,Ines,3\n")
    for flags in ("", "--json", "--objectives makespan --json"):
        done = beeplug(f"solve a.csv {QUICK} {flags}")
        assert (done.status, "optimal" in done.out + done.err) == (0, False)
        assert "Warning: a.csv: the column 'operator'" in done.err
    beeplug("compare a.csv -a hive --evaluations 200 --seeds 1 --out runs")
    assert ",bound," in Path("runs/runs.csv").read_text()


@pytest.mark.parametrize(
    ("content", "advice", "cost"),
    [
        ("job,duration,due\na,5,5\nb,2,6\nc,1,30\n", r"--objectives \w+", 1),
        ("job,machine,qty,time\na,M,10,0.5\n", "--per-piece", 5),
        ("job,machine,qty,time\na,M,10,0.5\n", "--per-lot", 0.5),
        ("job,duration,due,priority\na,4,4,1\nb,3,5,3\n", r'--column "rank=\w+"', 2),
        ("job,Lama,due\na,4,1\n", r'--column "duration=\w+"', 3),
        ("job,duration\na,5\nb,2\n", "--objectives flow_time", 9),
        ("job,machine,duration\na,M,1:30\nb,M,2\n", "--unit hours", 210),
        ("job,duration,due\na,1,01/02/2999\n", "--day-first", 0),
        ("job,machine,duration,start\na,X,2,0\nb,X,2,1\n", '--column "release=start"', 4),
        ("2\n1 4 1 4\n2 3 10 5\n", r"(--column \w+=\d ?){4}", 3),
        ("2\n4 1 4\n3 10 5\n", r"(--column \w+=\d ?){3}", 3),
    ],
)
def test_the_flags_that_a_message_offers_work(beeplug, content, advice, cost):
    Path("a.csv").write_text(content)
    first = beeplug(f"solve a.csv {QUICK}")
    flags = re.search(advice, first.out + first.err)[0].replace('"', "")
    assert json.loads(beeplug(f"solve a.csv {QUICK} {flags} --json").out)["cost"] == cost


def test_every_command_reads_a_folder_and_none_overwrites_its_tables(beeplug):
    Path("shop").mkdir()
    Path("shop/operations.csv").write_text("job,machine,time,tool\na,X/Y,50,T\nb,X,20,T\n")
    Path("shop/jobs.csv").write_text("job,due\na,2027-03-01 06:30\nb,2027-03-01 06:30\n")
    flags = "--now 2027-03-01T06:00 --unit minutes --ignore tool"
    assert "overwritten" in beeplug(f"solve shop {flags} --out shop/jobs.csv").err
    for _ in range(2):
        assert "Cost: 20 " in beeplug(f"solve shop {flags} {QUICK} --out shop/plan.csv --gantt plan.svg").out
    assert "Cost: 20 " in beeplug(f"check shop shop/plan.csv {flags}").out
    Path("plan.json").write_text(beeplug(f"solve shop {flags} {QUICK} --json").out)
    assert "Cost: 20 " in beeplug(f"check shop plan.json {flags}").out
    assert beeplug(f"compare shop {flags} -a hive --evaluations 50 --seeds 1").status == 0
    assert beeplug(f"tune ba shop {flags} --trials 2 --evaluations 50").status == 0
    assert "without jobs.csv" in beeplug(f"solve shop/operations.csv {QUICK}").err
