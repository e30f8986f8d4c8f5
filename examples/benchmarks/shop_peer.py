"""PyJobShop on a beeplug shop, modelled as its own examples do. Needs beeplug[benchmarks]."""

from itertools import pairwise, product
from typing import Any

from beeplug.problems import FlowShop, Job, Shop, Step


def peer_model(problem: Any) -> Any:
    """For the features of the public sets: a choice of machines, dates, set-ups, and a flow shop's common order."""
    from pyjobshop import Model

    shop = problem
    if isinstance(problem, FlowShop):
        rows = [[Step({machine: time}) for machine, time in enumerate(row)] for row in problem.durations.tolist()]
        shop = Shop([Job(*job) for job in enumerate(rows)])
    model = Model()
    machines = {machine.name: model.add_machine() for machine in shop.machines}
    tasks: dict[str, list[tuple[Any, Any]]] = {name: [] for name in machines}
    for job in shop.jobs:
        own = model.add_job(int(job.tardy_weight), int(job.release), due_date=None if job.due is None else int(job.due))
        route = [model.add_task(own) for _ in job.steps]
        for task, step in zip(route, job.steps, strict=True):
            for name, duration in step.machines.items():
                model.add_mode(task, machines[name], int(duration))
                tasks[name].append((task, step.family))
        for earlier, later in pairwise(route):
            model.add_end_before_start(earlier, later)
    for machine in (machine for machine in shop.machines if machine.setups):
        own = tasks[machine.name]
        if any((machine.family, family) in machine.setups for _, family in own):
            # A first set-up is one from a task of no length at time 0.
            model.add_mode(first := model.add_task(latest_start=0), machines[machine.name], 0)
            own = [(first, machine.family), *own]
            for task, _ in own[1:]:
                model.add_end_before_start(first, task)
        for (one, old), (other, new) in product(own, own):
            if one is not other and (time := machine.setups.get((old, new), 0)):
                model.add_setup_time(machines[machine.name], one, other, int(time))
    for one, other in pairwise(machines.values()) if isinstance(problem, FlowShop) else ():
        model.add_same_sequence(one, other)
    is_makespan = shop.objectives == ("makespan",)
    model.set_objective(weight_makespan=int(is_makespan), weight_total_tardiness=int(not is_makespan))
    return model


def peer_trace(problem: Any, seconds: float, cores: int) -> list[tuple[float, float]]:
    """When each better solution was found, and its cost. Building the model is not counted."""
    from ortools.sat.python.cp_model import CpSolver, CpSolverSolutionCallback
    from pyjobshop.solvers.ortools import CPModel

    trace = []

    class Watcher(CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            trace.append((self.wall_time, self.objective_value))

    solver = CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, cores
    solver.solve(CPModel(peer_model(problem).data()).model, Watcher())
    return trace
