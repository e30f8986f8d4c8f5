"""How the CPU time to read a planner's tables into a Shop grows with its steps."""

import csv
import random
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
from common import Benchmark, show

from beeplug.problems import read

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


def seconds_to_read(steps: int) -> list[float]:
    """As a folder of CSV files, and as a workbook."""
    with tempfile.TemporaryDirectory() as name:
        folder, book = Path(name), openpyxl.Workbook(write_only=True)
        for title, rows in tables(steps).items():
            with (folder / f"{title}.csv").open("w", newline="") as file:
                csv.writer(file).writerows(rows)
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(folder / "shop.xlsx")
        seconds = []
        for path in (folder, folder / "shop.xlsx"):
            start = time.process_time()
            read(path, now=NOW)
            seconds.append(time.process_time() - start)
        return seconds


if __name__ == "__main__":
    sizes = (2000, 20_000) if Benchmark(__doc__).quick else (20_000, 200_000)
    seconds_to_read(100)  # so that no case below pays for imports
    show("Seconds to read", ["Steps", "CSV", "xlsx"], [[f"{size:,}", *seconds_to_read(size)] for size in sizes], 1)
