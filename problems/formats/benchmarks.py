"""The file formats of the public benchmarks: lines of numbers, with a little prose around them."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from beeplug.core.errors import InputError, unknown
from beeplug.problems.base import SchedulingProblem
from beeplug.problems.early_tardy.problem import EarlyTardy
from beeplug.problems.formats.numerals import PLAIN
from beeplug.problems.formats.text import Source
from beeplug.problems.generators import with_due_date
from beeplug.problems.job_shop.problem import JobShop
from beeplug.problems.quantities import MAX_MACHINES, MAX_OPERATIONS

_INSTANCE = re.compile(r"instance:? (\S+)", re.IGNORECASE)
_RULE = re.compile(r"[-+=* ]*(eof)?[-+=* ]*", re.IGNORECASE)

# Builds an instance, given the due date factor h.
Builder = Callable[[float | None], SchedulingProblem]


class Line(NamedTuple):
    number: int
    words: list[str]

    @property
    def is_numeric(self) -> bool:
        return all(PLAIN.fullmatch(word) for word in self.words)

    @property
    def text(self) -> str:
        return " ".join(self.words).lower()


def split_lines(text: str) -> list[Line]:
    """The lines that hold anything but comments and rules. Spreadsheets' separators count as spaces."""
    lines = []
    for number, raw in enumerate(text.split("\n"), 1):
        content = raw.partition("#")[0]
        # Among other separators, a comma between digits is a decimal comma.
        if re.search(r"\d[\s;]+\d", content):
            content = re.sub(r"(?<=\d),(?=\d{1,2}(?!\d))", ".", content)
        words = re.sub(r'[,;|"]', " ", content).split()
        if not _RULE.fullmatch(" ".join(words)):
            lines.append(Line(number, words))
    return lines


def recognise(lines: list[Line], known_headers: Callable[[list[str]], int]) -> str | None:
    """The format, or None for anything else, such as a table."""
    if {"times", "machines"} <= {line.text.rstrip(":") for line in lines}:
        return "taillard"
    first = next((at for at, line in enumerate(lines) if line.is_numeric), None)
    if first is None:
        return None
    prose, widths = lines[:first], [len(line.words) for line in lines[first : first + 2]]
    # A table's header is all known words, or nearly; a title has few, if any.
    if any(known_headers(line.words) > max(1, len(line.words) / 2) for line in prose):
        return None
    after = lines[first + 1 : first + 2]
    if after and known_headers(after[0].words) > 1:
        return None
    if widths[0] == 1:
        return "sch" if widths[1:] == [1] else "tanaka"
    if widths[0] == 2:
        return "jobshop"
    return "taillard" if prose and "seed" in prose[-1].text else None


class Cursor:
    """Reads lines in turn, and says where one is wrong."""

    def __init__(self, source: Source, lines: list[Line]) -> None:
        self.source, self._lines, self._next = source, lines, 0

    def peek(self) -> Line | None:
        return self._lines[self._next] if self._next < len(self._lines) else None

    def error(self, message: str) -> InputError:
        return self.source.error(message, f"line {self._lines[self._next - 1].number}")

    def take(self, what: str) -> Line:
        if (line := self.peek()) is None:
            raise self.source.error(f"the file is truncated: it ends before {what}.")
        self._next += 1
        return line

    def skip_prose(self) -> list[Line]:
        first = self._next
        while (line := self.peek()) and not line.is_numeric:
            self._next += 1
        return self._lines[first : self._next]

    def numbers(self, what: str, count: int | None = None) -> list[Decimal]:
        words = self.take(what).words
        for column, word in enumerate(words, 1):
            if not PLAIN.fullmatch(word):
                raise self.error(f"column {column} of {what} is {word[:40]!r}, not a number.")
            if Decimal(word) < 0:
                raise self.error(f"column {column} of {what} is negative ({word}).")
        if count is not None and len(words) != count:
            hint = " The file may be truncated." if self.peek() is None and len(words) < count else ""
            raise self.error(f"{what} has {len(words)} numbers, and should have {count}.{hint}")
        return [Decimal(word) for word in words]

    def count(self, value: Decimal, what: str, limit: int = MAX_OPERATIONS) -> int:
        if value != int(value) or not 1 <= value <= limit:
            raise self.error(f"{value:,} {what}: the number must be whole, from 1 to the limit of {limit:,}.")
        return int(value)

    def counted_rows(self, columns: int) -> list[list[Decimal]]:
        """A number of jobs, and then a row for each."""
        jobs = self.count(self.numbers("the number of jobs", 1)[0], "jobs")
        return [self.numbers(f"job {job + 1} of {jobs}", columns) for job in range(jobs)]

    def routes(self, rows: list[Decimal], machines: int, first: int) -> list[int]:
        for machine in rows:
            if machine != int(machine) or not first <= machine < machines + first:
                raise self.error(f"machine {machine} is out of range: they run from {first} to {machines + first - 1}.")
        return [int(machine) - first for machine in rows]

    def finish(self) -> None:
        """Prose may follow the data, but more numbers mean that a count was wrong."""
        while (line := self.peek()) is not None:
            self.take("")
            if PLAIN.fullmatch(line.words[0]):
                raise self.error("there is more data than the header announces.")


def read_tanaka(cursor: Cursor) -> dict[str, Builder]:
    cursor.skip_prose()
    processing, due, early_weight, tardy_weight = zip(*cursor.counted_rows(4), strict=True)
    cursor.finish()
    name = cursor.source.path.stem
    return {name: lambda h: EarlyTardy(processing, due, early_weight, tardy_weight, name=name)}


def read_sch(cursor: Cursor) -> dict[str, Builder]:
    def builder(name: str, rows: list[list[Decimal]]) -> Builder:
        def build(h: float | None) -> SchedulingProblem:
            if h is None:
                raise InputError("this format has no due date: give h, its share of the total time (such as 0.4).")
            return with_due_date(rows, h, name)

        return build

    cursor.skip_prose()
    count = cursor.count(cursor.numbers("the number of instances", 1)[0], "instances")
    names = (f"{cursor.source.path.stem}-{number + 1}" for number in range(count))
    builders = {name: builder(name, cursor.counted_rows(3)) for name in names}
    cursor.finish()
    return builders


def read_job_shops(cursor: Cursor) -> dict[str, Builder]:
    """The standard format: one instance, or several that are each headed "instance NAME"."""
    builders: dict[str, Builder] = {}
    while True:
        names = [found[1] for line in cursor.skip_prose() if (found := _INSTANCE.fullmatch(" ".join(line.words)))]
        if builders and not names:
            cursor.finish()
            return builders
        name = names[-1] if names else cursor.source.path.stem
        if name in builders:
            raise cursor.error(f"a second instance is called {name!r}.")
        builders[name] = _standard_job_shop(cursor, name)


def _shop_size(cursor: Cursor, header: list[Decimal]) -> tuple[int, int]:
    return cursor.count(header[0], "jobs"), cursor.count(header[1], "machines", MAX_MACHINES)


def _standard_job_shop(cursor: Cursor, name: str) -> Builder:
    jobs, machines = _shop_size(cursor, cursor.numbers("the header (jobs, machines)", 2))
    routes, durations = [], []
    for job in range(jobs):
        row = cursor.numbers(f"job {job + 1} of {jobs}")
        if len(row) % 2:
            hint = " The file may be truncated." if cursor.peek() is None else ""
            raise cursor.error(f"job {job + 1} has {len(row)} numbers, but needs pairs of machine and time.{hint}")
        routes.append(cursor.routes(row[::2], machines, 0))
        durations.append(row[1::2])
    uneven = [job + 1 for job, route in enumerate(routes) if len(route) != machines]
    cut_off = cursor.peek() is None and not cursor.source.data.rstrip(b"\0 \t").endswith((b"\n", b"\r"))
    if uneven == [jobs] and len(routes[-1]) < machines and jobs > 1 and cut_off:
        raise cursor.error(
            f"the file looks truncated: it stops in mid-line, after {len(routes[-1])} of {machines} operations. "
            "If the last job really is shorter, end the line."
        )
    if uneven:
        cursor.source.note(f"{len(uneven)} of the jobs do not have {machines} operations, first job {uneven[0]}.")
    return lambda h: JobShop(routes, durations, machine_names=range(machines), name=name)


def read_taillard(cursor: Cursor) -> dict[str, Builder]:
    def heading(word: str) -> None:
        if cursor.take(f"the {word!r} block").text.rstrip(":") != word.lower():
            raise cursor.error(f"the heading {word!r} should be here.")

    def instance(name: str) -> Builder:
        header = cursor.numbers("the header")
        if len(header) < 2:
            raise cursor.error("the header must begin with the numbers of jobs and machines.")
        jobs, machines = _shop_size(cursor, header)
        heading("Times")
        durations = [cursor.numbers(f"the times of job {job + 1}", machines) for job in range(jobs)]
        heading("Machines")
        routes = [
            cursor.routes(cursor.numbers(f"the route of job {job + 1}", machines), machines, 1) for job in range(jobs)
        ]
        return lambda h: JobShop(routes, durations, machine_names=range(machines), name=name)

    builders: dict[str, Builder] = {}
    while True:
        announced = any("jobs" in line.text for line in cursor.skip_prose())
        if builders and not announced and cursor.peek() is None:
            return builders
        name = f"{cursor.source.path.stem}-{len(builders) + 1}"
        builders[name] = instance(name)


READERS = {"tanaka": read_tanaka, "sch": read_sch, "jobshop": read_job_shops, "taillard": read_taillard}


def build_chosen(builders: dict[str, Builder], instance: int | str | None, h: float | None) -> SchedulingProblem:
    return _choose(builders, instance)(h)


def _choose(builders: dict[str, Builder], instance: int | str | None) -> Builder:
    """An instance by its number, from 1, or by its name."""
    names = list(builders)
    if instance is None:
        if len(names) > 1:
            raise InputError(
                f"it holds {len(names)} instances: choose one with instance (1 to {len(names)}, or a name)."
            )
        return builders[names[0]]
    wanted = str(instance).strip().lower()
    if re.fullmatch(r"-?\d+", wanted):
        if not 1 <= int(wanted) <= len(names):
            raise InputError(f"it has no instance {instance}: they count from 1 to {len(names)}.")
        return builders[names[int(wanted) - 1]]
    for name in names:
        if name.lower() == wanted:
            return builders[name]
    raise InputError(unknown("instance", instance, names))
