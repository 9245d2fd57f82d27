"""`equilibrium`."""

from pathlib import Path
from typing import Any

import click

from planarjit.cli.demand import DemandFile, demand_facts, demand_options
from planarjit.cli.options import FILE, graph_argument, method_option, on_terminal, result_options
from planarjit.cli.outputs import Facts, Outputs, check_distinct, report, yes_or_no
from planarjit.cli.vertices import id_files
from planarjit.errors import InputError
from planarjit.graph.weights.choice import describe_weights
from planarjit.runtime.storage.files import replacing_together, writable_file
from planarjit.traffic.equilibria import assignment


def _parse_column_or_number(context: click.Context, parameter: click.Parameter, value: str | None) -> Any:
    try:
        return None if value is None else float(value)
    except ValueError:
        return value


def _parse_factors(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, float]:
    factors: dict[str, float] = {}
    for term in (term for value in values for term in value.split(",")):
        name, has_factor, factor = term.partition("=")
        if name in factors:
            raise click.BadParameter(f"{name!r} is given twice")
        try:
            factors[name] = float(factor) if has_factor else 1.0
        except ValueError:
            raise click.BadParameter(f"{term!r} is no column with a factor, such as toll=0.02") from None
    return factors


def _parameter_option(name: str, usual: float) -> Any:
    text = f"The {name} of the BPR function: a column or a number.  [default: the column {name}, else {usual}]"
    return click.option(f"--{name}", metavar="NAME|NUMBER", callback=_parse_column_or_number, help=text)


@click.command()
@graph_argument
@click.option("--gap", type=float, default=1e-4, show_default=True, help="Stop at this relative gap.")
@click.option("--time", metavar="NAME", help="The column of times with no traffic.  [default: time, else the lengths]")
@click.option("--uniform-capacity", type=click.FloatRange(0, min_open=True), help="One capacity for every edge.")
@_parameter_option("b", 0.15)
@_parameter_option("power", 4)
@click.option(
    "--fixed",
    metavar="NAME=FACTOR",
    multiple=True,
    callback=_parse_factors,
    help="Add a column times a factor to the cost, such as toll=0.02. Repeat it, or put commas between.",
)
@click.option("--start", type=FILE, help="Start from an earlier run's --save.")
@click.option("--save", type=FILE, help="Store here what a later run needs for --start.")
@click.option("--max-iterations", type=click.IntRange(0), default=10_000, show_default=True, help="Warn and stop here.")
@method_option(assignment.METHODS)
@demand_options
@result_options("the flow and the cost of each edge")
def equilibrium(graph: Path, save: Path | None, uniform_capacity: float | None, **options: Any) -> None:
    """Assign trips to congested edges, so that none has a cheaper route."""
    names = "gap", "time", "b", "power", "fixed", "start", "max_iterations", "method", "threads"
    arguments = {name: options.pop(name) for name in names}
    demand_file = DemandFile.take_from(options)
    if save is not None:
        others = options["nodes"], options["output"], options["picture"], *id_files(*demand_file.inputs)
        check_distinct(writable_file(save), graph, *others)
    if uniform_capacity is not None and options["capacity"] is not None:
        raise InputError("--capacity and --uniform-capacity both give the capacities; leave one out")

    # As in other commands, --length may name what routes minimise, which here is the time.
    length = options["length"]
    time = arguments["time"] or length
    if time == length and "length" in arguments["fixed"]:
        options["length"] = None  # or the reader would put the times in the place of that column
    outputs, g = Outputs.begin(graph, options, arguments["start"], *demand_file.inputs)
    outputs.check_coordinates(g, graph)
    if arguments["time"] is None and length not in (None, "time") and "time" in g.weights:
        remedy = f"add --time {length} to route by it, or --time time to keep the times"
        raise InputError(f"the graph has a column 'time', so --length {length} leaves the times in doubt; {remedy}")
    demand = demand_file.read(g)

    # A stored graph keeps its columns' names, so the flags that choose columns are passed on.
    arguments |= {"time": time, "capacity": uniform_capacity or options["capacity"]}
    found = assignment.equilibrium(g, demand, progress=on_terminal(), **arguments)

    facts: Facts = {"time": describe_weights(g, found._choices.time, "length"), **demand_facts(demand)}
    facts |= {"stranded": f"{found.stranded:.10g}", "method": found.method, "iterations": found.iterations}
    facts |= {"gap": f"{found.gap:.3g}", "converged": yes_or_no(found.converged)}
    facts |= {"objective": f"{found.objective:.15g}", "total_cost": f"{found.total_cost:.15g}"}
    with replacing_together():
        if save is not None:
            found.save(save)
        outputs.finish(g, [found], facts)
    if save is not None:
        report(saved=save)


COMMANDS: list[click.Command] = [equilibrium]
