"""The scheduling problems, and the ways to get an instance: read a file, load a public one, generate one."""

from beeplug.problems.common_due_date.problem import CommonDueDate
from beeplug.problems.early_tardy.problem import EarlyTardy
from beeplug.problems.formats import read
from beeplug.problems.formats.schedules import read_schedule, write_schedule
from beeplug.problems.formats.text import ReadWarning
from beeplug.problems.generators import generate_early_tardy, load
from beeplug.problems.job_shop.problem import JobShop
from beeplug.problems.permutation import PermutationProblem
from beeplug.problems.schedule import Operation

__all__ = [
    "CommonDueDate",
    "EarlyTardy",
    "JobShop",
    "Operation",
    "PermutationProblem",
    "ReadWarning",
    "generate_early_tardy",
    "load",
    "read",
    "read_schedule",
    "write_schedule",
]
