from beeplug.algorithms import find_algorithm
from beeplug.core.colony import Task
from beeplug.core.ledger import Budget
from beeplug.core.run import Run
def solve(problem, algorithm="hive", seed=1, seconds=None, iterations=None, evaluations=None, target=None, workers=1, **params):
    A=find_algorithm(algorithm)
    run=Run(A,A.Parameters.build(params),Task(problem.space,problem.model,workers=workers),Budget(iterations,evaluations,seconds,target),seed)
    while not run.stop_reason: run.step()
    L=run.ledger; L.cost=L.best_cost; L.x=L.best.x[0]; L.stop_reason=run.stop_reason
    return L
