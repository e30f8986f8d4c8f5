"""The scheduling problems, and the ways to get an instance: read a file, load a public one, generate one."""

from beeplug.problems.clock import Clock
from beeplug.problems.common_due_date.problem import CommonDueDate
from beeplug.problems.early_tardy.problem import EarlyTardy
from beeplug.problems.flow_shop.problem import FlowShop
from beeplug.problems.formats import read
from beeplug.problems.formats.schedules import read_schedule, write_schedule
from beeplug.problems.generators import generate_early_tardy, load
from beeplug.problems.job_shop.problem import JobShop
from beeplug.problems.notes import ReadWarning
from beeplug.problems.permutation import PermutationProblem
from beeplug.problems.schedule import Operation
from beeplug.problems.shop.parts import Job, Machine, Step
from beeplug.problems.shop.problem import Shop

__all__ = [
    "Clock",
    "CommonDueDate",
    "EarlyTardy",
    "FlowShop",
    "Job",
    "JobShop",
    "Machine",
    "Operation",
    "PermutationProblem",
    "ReadWarning",
    "Shop",
    "Step",
    "generate_early_tardy",
    "load",
    "read",
    "read_schedule",
    "write_schedule",
]
