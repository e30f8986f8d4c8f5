"""A small metal shop with shifts, set-ups, a choice of machines, an assembly and a booked service. Times are hours."""

import beeplug
from beeplug.problems import Job, Machine, Shop, Step

DAYS = [(6, 14), (14.5, 22)]
machines = [
    Machine("laser", DAYS, period=24, setups={("alu", "steel"): 1, ("steel", "alu"): 1.5}, family="alu"),
    Machine("weld", DAYS, period=24, closed=[(30, 32)]),
]
jobs = [
    Job("frame", [Step({"saw": 9, "laser": 4}, "steel"), Step({"weld": 5})], due=20, tardy_weight=2),
    Job("panel", [Step({"laser": 3}, "alu"), Step({"paint": 2}, wait=6)], release=4),
    Job("rail", [Step({"saw": 4, "laser": 2.5}, "steel"), Step({"weld": 6}, pause=False)], due=22),
    Job("cabinet", [Step({"weld": 3}), Step({"paint": 2})], after=["frame", "panel"], due=40, early_weight=0.5),
    Job("service", [Step({"saw": 2}, start=8)]),
]
shop = Shop(jobs, machines, {"penalty": 10, "setup_time": 1}, name="metal shop")

result = beeplug.solve(shop, seed=1, evaluations=50_000)
print(f"{shop.summary()}\nCost: {result.cost}")
for step in result.schedule:
    print(f"{shop.job_names[step.job]:8} {shop.machine_names[step.machine]:6} {step.start:5} {step.end:5}")
