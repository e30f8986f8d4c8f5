"""How the CPU time from a planner's tables to the workbook of their plan grows with the steps."""

import csv
import random
import tempfile
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import openpyxl
from common import Benchmark, show

from beeplug import plots, solve
from beeplug.problems import read, write_schedule

NOW, MACHINES, FAMILIES = datetime(2027, 3, 1, 6, 20), 20, "ABCDEFGH"


def tables(steps: int) -> dict[str, list[tuple]]:
    rng = random.Random(1)

    def operation(step: int) -> tuple:
        machine = rng.randrange(MACHINES)
        choice = rng.choice([f"M{machine}", f"G{machine // 3}"])
        return f"J{step // 10}", step % 10, choice, rng.randrange(1, 400) / 20, rng.choice(FAMILIES)

    jobs = [(f"J{job}", NOW + timedelta(minutes=333 * job), 1 + job % 3) for job in range(steps // 10)]
    machines = [(f"M{machine}", f"G{machine // 3}", "Mon-Fri 06:00-22:00") for machine in range(MACHINES)]
    setups = [(old, new, rng.randrange(5, 60)) for old in FAMILIES for new in FAMILIES if old != new]
    return {
        "operations": [("job", "step", "machine", "hours", "family"), *map(operation, range(steps))],
        "jobs": [("job", "due", "weight"), *jobs],
        "machines": [("machine", "group", "shifts"), *machines],
        "setups": [("from", "to", "minutes"), *setups],
    }


def write_tables(steps: int, folder: Path) -> None:
    """As CSV files, and as the workbook shop.xlsx."""
    book = openpyxl.Workbook(write_only=True)
    for title, rows in tables(steps).items():
        with (folder / f"{title}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "shop.xlsx")


def timed(work: Callable, *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    start = time.process_time()
    return work(*arguments, **keywords), time.process_time() - start


def seconds_for(steps: int) -> list[float]:
    """The search is of one evaluation. Its time is that of all which solve() does besides."""
    with tempfile.TemporaryDirectory() as name:
        write_tables(steps, folder := Path(name))
        _, from_csv = timed(read, folder, now=NOW)
        shop, from_xlsx = timed(read, folder / "shop.xlsx", now=NOW)
        schedule, solving = timed(lambda: solve(shop, "ba", evaluations=1, seed=1).schedule)
        _, writing = timed(write_schedule, shop, schedule, folder / "plan.xlsx")
        _, page = timed(plots.save_gantt, shop, folder / "plan.html", schedule)
        return [from_csv, from_xlsx, solving, writing, from_xlsx + solving + writing, page]


if __name__ == "__main__":
    sizes = (2000, 20_000) if Benchmark(__doc__).quick else (20_000, 200_000)
    seconds_for(100)  # so that no case below pays for imports
    header = ["Steps", "Read CSV", "Read xlsx", "Schedule", "Write xlsx", "xlsx to xlsx", "Check and web page"]
    show("CPU seconds", header, [[f"{size:,}", *seconds_for(size)] for size in sizes], 1)
