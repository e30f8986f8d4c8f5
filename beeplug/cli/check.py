"""beeplug check"""

import json
from pathlib import Path
from typing import Annotated

import typer

from beeplug.cli import options as shared
from beeplug.cli.terminal import say


def command(
    source: shared.Source,
    schedule: Annotated[Path, typer.Argument(metavar="SCHEDULE", help="A .csv, .tsv, .xlsx or .json schedule.")],
    as_json: shared.AsJson = False,
    objectives: shared.Objectives = None,
    instance: shared.Instance = None,
    h: shared.H = None,
    size: shared.Size = None,
    kind: shared.Kind = None,
    columns: shared.Columns = None,
    free_start: shared.FreeStart = False,
    encoding: shared.Encoding = None,
    decimal: shared.DecimalMark = None,
) -> None:
    """Check a schedule and work out its cost. The status is 1 if it has violations."""
    problem = shared.open_problem(source, dict(locals()))
    from beeplug.problems.formats.schedules import read_known_operations

    steps, strangers = read_known_operations(problem, schedule, encoding, decimal)
    verdict = problem.check(steps)
    violations = [*strangers, *verdict.violations]
    if as_json:
        print(
            json.dumps(
                {
                    "feasible": not violations,
                    "cost": None if violations else verdict.cost,
                    "violations": violations,
                }
            )
        )
    elif violations:
        say(f"{problem.summary()}\nThe schedule has {len(violations)} violation{'s' * (len(violations) > 1)}:")
        say("\n".join(f"- {violation}" for violation in violations))
        if any("but its duration is" in violation for violation in violations):
            say("If you moved a start, change its end too, or clear it to have it worked out.")
    else:
        say(f"{problem.summary()}\nThe schedule is feasible.\nCost: {verdict.cost} ({', '.join(problem.objectives)})")
    if violations:
        raise typer.Exit(1)
