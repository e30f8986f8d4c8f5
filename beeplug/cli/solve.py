"""beeplug solve"""

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from beeplug.cli import options as shared
from beeplug.cli.reading import ReadingOptions, with_reading_options
from beeplug.cli.terminal import INTERRUPTED, brief, compile_notice, note, say, search_progress
from beeplug.core.errors import InputError

if TYPE_CHECKING:
    from beeplug.solving import Result

_MOST_PRINTED = 30


@with_reading_options
def command(
    reading: ReadingOptions,
    source: shared.Source,
    algorithm: Annotated[str | None, Option("--algorithm", "-a", help="See `beeplug list`.  [default: hive]")] = None,
    seconds: shared.Seconds = None,
    iterations: shared.Iterations = None,
    evaluations: shared.Evaluations = None,
    target: Annotated[float | None, Option(help="Stop at this cost or better.")] = None,
    seed: Annotated[int | None, Option(help="Fixes the run.  [default: a new one, which is printed]")] = None,
    workers: shared.Workers = 1,
    param: Annotated[
        list[str] | None,
        Option("--param", "-p", metavar="NAME=VALUE", help="See `beeplug list ALGORITHM`. Repeatable."),
    ] = None,
    preset: Annotated[str | None, Option(help="tuned, or a file from `beeplug tune`.")] = None,
    start: Annotated[Path | None, Option(help="Continue from this schedule.")] = None,
    out: Annotated[Path | None, Option(help="Write the schedule: .csv, .tsv, .xlsx or .json.")] = None,
    gantt: Annotated[Path | None, Option(help="Draw the schedule: .png, .svg or .pdf.")] = None,
    convergence: Annotated[Path | None, Option(help="Draw the best cost over the search.")] = None,
    pareto: Annotated[Path | None, Option(help="Draw the front, with several objectives.")] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Schedule one instance. Ctrl-C stops the search and keeps the best schedule so far."""
    from beeplug.algorithms import default_algorithm, find_algorithm
    from beeplug.algorithms.presets import build_params
    from beeplug.core.params import parse_settings
    from beeplug.problems.formats import schedules
    from beeplug.solving import solve

    charts = [(path, shared.CHART_SUFFIXES) for path in (gantt, convergence, pareto)]
    shared.check_outputs([(out, schedules.SUFFIXES), *charts], [source])
    problem = reading.open(source)
    shared.check_outputs([(out, ())], problem.reading.files)  # a folder's tables are known only now
    if pareto and problem.n_obj == 1:
        raise InputError("--pareto needs two or more --objectives.")
    colony = find_algorithm(algorithm or default_algorithm(problem.n_obj))
    params = vars(build_params(colony, parse_settings(param or ()), preset))
    begin = _starting_schedule(problem, start, reading) if start else None
    limits: dict[str, Any] = {
        "seconds": seconds,
        "iterations": iterations,
        "evaluations": evaluations,
        "target": target,
    }
    with compile_notice():
        try:
            with search_progress() as callback:
                result = solve(
                    problem,
                    colony,
                    seed=seed,
                    workers=workers,
                    start=begin,
                    callback=callback,
                    **limits,
                    **params,
                )
        except KeyboardInterrupt as interrupt:
            if (found := getattr(interrupt, "result", None)) is None:
                note("Interrupted before any schedule was found.")
                raise typer.Exit(INTERRUPTED) from None
            result = found
        _deliver(result, out, as_json)
        _draw(result, gantt, convergence, pareto)
    if result.stop_reason == "interrupted":
        raise typer.Exit(INTERRUPTED)


def _starting_schedule(problem: Any, path: Path, reading: ReadingOptions) -> Any:
    from beeplug.problems.formats.schedules import read_schedule

    schedule = read_schedule(problem, path, reading.encoding, reading.decimal)
    if problem.clock.now:
        note(f"Note: {path} is only a starting point. Its steps are all planned again, also those that have begun.")
    violations = problem.check(schedule).violations
    try:
        problem.order_of(schedule)
    except InputError as error:
        raise InputError(f"{path}: {error} {violations[0]}") from None
    if violations:
        note(f"Note: {path} is not a valid schedule, so only its order is used. {violations[0]}")
    return schedule


def _chosen(result: "Result") -> tuple[Any, Any]:
    """The cost and schedule to show. Of a front, the one closest to the best of every objective."""
    if result.front is None:
        return result.cost, result.schedule
    lowest, highest = result.front.min(axis=0), result.front.max(axis=0)
    order = result.x[(((result.front - lowest) / (highest - lowest).clip(1e-300)) ** 2).sum(axis=1).argmin()]
    return result.problem.cost(order), result.problem.schedule(order)


def _deliver(result: "Result", out: Path | None, as_json: bool) -> None:
    from beeplug.problems.best_known import gap_percent
    from beeplug.problems.formats import schedules
    from beeplug.problems.understanding import understood

    problem, (cost, schedule) = result.problem, _chosen(result)
    known, bound = problem.best_known, result.lower_bound
    is_proof = bound is not None and not problem.reading.unhonoured
    details = {
        "understood": understood(problem),
        "cost": cost,
        "objectives": list(problem.objectives),
        "lower_bound": bound,
        "proven_gap_percent": (100 * (cost - bound) / cost if cost else 0.0) if is_proof else None,
        "best_known": known and known.cost,
        "gap_percent": known and gap_percent(cost, known.cost),
        **{
            name: getattr(result, name)
            for name in ("algorithm", "seed", "params", "evaluations", "iterations", "seconds", "stop_reason")
        },
        **({} if result.front is None else {"front": result.front.tolist()}),
    }
    try:
        if out:
            schedules.write_schedule(problem, schedule, out)
    finally:  # if the file cannot be written after all, the result is still shown
        if as_json:
            print(json.dumps(schedules.schedule_document(problem, schedule, details)))
        else:
            _summarise(result, details)
            records = schedules.schedule_records(problem, schedule[:_MOST_PRINTED])
            times = [{name: problem.clock.text(record[name]) for name in ("start", "end")} for record in records]
            _print_schedule(list(map(dict.__or__, records, times)), len(schedule), out)


def _summarise(result: "Result", details: dict[str, Any]) -> None:
    from beeplug.problems.understanding import in_words

    problem, cost, bound = result.problem, details["cost"], details["lower_bound"]
    say("\n".join([problem.name(), *in_words(problem), ""]))
    if result.front is None:
        say(f"Cost: {brief(cost)} ({problem.objectives[0]})")
    else:
        values = ", ".join(f"{name} {brief(value)}" for name, value in zip(problem.objectives, cost, strict=True))
        say(f"Front: {len(result.front):,} schedules. The most balanced has {values}.")
    if bound and problem.reading.unhonoured:
        say(f"Lower bound: {brief(bound)}, without the rules that the plan ignores")
    elif bound == cost and not problem.reading.unhonoured:
        say(f"Lower bound: {brief(bound)}, so this is optimal")
    elif bound:
        say(f"Lower bound: {brief(bound)}, a proven gap of at most {details['proven_gap_percent']:.3f}%")
    if details["gap_percent"] is not None:
        known = problem.best_known
        say(f"Best known: {known.cost}, a gap of {details['gap_percent']:+.3f}% ({known.source})")
    say(
        f"Search: {result.algorithm}, seed {result.seed}, {result.evaluations:,} evaluations "
        f"in {result.seconds:.2f} s; stopped: {result.stop_reason}"
    )


def _print_schedule(records: list[dict[str, Any]], total: int, out: Path | None) -> None:
    if out or total > _MOST_PRINTED:
        say(f"Schedule: {out}" if out else f"For the schedule of {total:,} operations, add --out, --gantt or --json.")
        return
    fields = [name for name in records[0] if "due" not in records[0] or name not in ("operation", "machine")]
    rows = [fields, *([str(record[name]) for name in fields] for record in records)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    say("")
    for row in rows:
        cells = zip(fields, row, widths, strict=True)
        say(
            "  ".join(
                cell.ljust(width) if name in ("job", "machine") else cell.rjust(width) for name, cell, width in cells
            )
        )


def _draw(result: "Result", gantt: Path | None, convergence: Path | None, pareto: Path | None) -> None:
    if not (gantt or convergence or pareto):
        return
    from beeplug import plots
    from beeplug.plots.gantt_chart import gantt_size
    from beeplug.plots.style import save_chart

    if gantt:
        save_chart(partial(plots.gantt, result.problem, _chosen(result)[1]), gantt, gantt_size(result.problem))
    if convergence:
        save_chart(partial(plots.convergence, result), convergence)
    if pareto:
        save_chart(partial(plots.pareto, result), pareto)
