"""`nearest-targets`, `within` and `accessibility`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, get_args

import click
import numpy as np
import pyarrow as pa

from planarjit import distributed
from planarjit.access.decay import Decay
from planarjit.access.nearest import nearest_targets
from planarjit.access.planning import METHODS
from planarjit.access.sums import accessibility
from planarjit.access.tables import with_names
from planarjit.access.within import distances_within
from planarjit.cli.commands.distributed import refuse_on_cluster, report_parts
from planarjit.cli.limits import Limits, limit_options
from planarjit.cli.options import all_of, graph_argument, method_option, on_terminal, result_options, scheduler_option
from planarjit.cli.outputs import Facts, Outputs, number, weights_in_use
from planarjit.cli.places import MORE_PLACES, Listed, Placing, listed_locations, listed_vertices, place_options
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.io.raster import raster_writer
from planarjit.io.read import read
from planarjit.io.tables.table_writer import table_target, write_tables
from planarjit.io.vector import vector_writer
from planarjit.io.write import write
from planarjit.runtime.arrays import NONE
from planarjit.runtime.extras import require


def _shared_options(what: str, lines: bool = True) -> Callable[[Any], Any]:
    return all_of(
        click.option(
            "-s", "--sources", metavar="PLACES", multiple=True, help=f"{MORE_PLACES}  [default: all vertices]"
        ),
        click.option("-t", "--targets", metavar="PLACES", multiple=True, help="As --sources."),
        method_option(METHODS),
        scheduler_option,
        place_options,
        result_options(what, lines),
    )


class _Asked(NamedTuple):
    """What the flags that these commands share have named."""

    file: Path
    graph: Graph
    sources: Listed
    targets: Listed
    keywords: dict[str, Any]  # for the solver
    outputs: Outputs
    scheduler: str | None
    facts: Facts

    def spread(self, question: str, **arguments: Any) -> None:
        """Ask on the cluster."""
        assert self.outputs.output is not None
        parts = distributed.access(
            self.scheduler,
            question,
            self.file,
            self.outputs.output,
            target_names=self.target_names,
            **self.keywords,
            **arguments,
        )
        report_parts(parts, **self.facts)

    @property
    def target_names(self) -> pa.Array:
        return self.targets.names.filter(self.targets.is_found)

    def finish_by_source(self, found: Any, table: pa.Table, **facts: Any) -> None:
        """Deliver a result whose table has a row for each source, after the sources' own columns."""
        columns = self.sources.with_columns({name: table[name] for name in table.column_names[1:]})

        def save(target: Path) -> None:
            if self.outputs.geometry or target.suffix.lower() in vector_writer.SUFFIXES:
                _write_points(self.graph, self.sources, columns, target)
            else:
                write(found if target.suffix.lower() in raster_writer.SUFFIXES else columns, target)

        self.outputs.finish(self.graph, [found], self.facts | {"method": found.method} | facts, save)


def _ask(file: Path, limits: Limits, options: dict[str, Any]) -> _Asked:
    """Take the shared flags out of `options`, and read the graph, the sources and the targets."""
    placing = Placing.take_from(options)
    given = {role: options.pop(role) for role in ("sources", "targets")}
    scheduler = options.pop("scheduler")
    keywords = {"method": options.pop("method"), "threads": options.pop("threads"), "progress": on_terminal()}
    if scheduler is None:
        outputs, g = Outputs.begin(file, options, *given["sources"], *given["targets"])
    else:
        outputs = Outputs.take_from(options)
        unusable = options | outputs._asdict() | {"length": None, "output": None, "sources": given["sources"] or None}
        refuse_on_cluster(**unusable, threads=keywords["threads"])
        if outputs.output is None:
            raise InputError("--scheduler writes a folder of parts; name it with -o")
        g = read(file)

    keywords["length"] = limits.length_on(g, options["length"])
    facts: Facts = {"length": weights_in_use(g, "length", keywords)}
    if limits.given:
        facts["limits" if len(limits.given) > 1 else "limit"] = limits.describe()

    listed = {}
    for role, values in given.items():
        listed[role] = _listed(g, values, f"--{role}", placing)
        keywords[role] = listed[role].locations if values else None
        facts |= listed[role].facts(role)
    return _Asked(file, g, listed["sources"], listed["targets"], keywords, outputs, scheduler, facts)


def _listed(g: Graph, values: Sequence[str], flag: str, placing: Placing) -> Listed:
    return listed_locations(g, values, flag, placing) if values else listed_vertices(g, np.arange(g.num_vertices))


def _write_points(g: Graph, listed: Listed, table: pa.Table, target: Path) -> None:
    """Each row at its place on the graph. A missing row has no geometry."""
    locations = listed.locations
    points = locations.points if isinstance(locations, Places) else internals(g).points[locations]
    shapes = np.r_[require("shapely", "writing geometry").points(points), None][listed.position]
    vector_writer.write_shapes(
        shapes, dict(zip(table.column_names, table.columns, strict=True)), internals(g).metadata.crs, target
    )


@click.command("nearest-targets")
@graph_argument
@click.option("-k", "k", type=click.IntRange(1), default=1, show_default=True, help="How many to find for each source.")
@limit_options(several=False)
@_shared_options("each source's targets and their distances")
def nearest_command(graph: Path, k: int, **options: Any) -> None:
    """Find the k nearest targets of every vertex or place."""
    if not options["targets"]:
        raise InputError("there is nothing to be nearest; give --targets")
    limits = Limits.take_from(options, required=False)
    limit = limits.values[0] if limits.given else None
    asked = _ask(graph, limits, options)
    if asked.scheduler is not None:
        return asked.spread("nearest_targets", k=k, limit=limit)

    found = nearest_targets(asked.graph, k=k, limit=limit, **asked.keywords)

    table = with_names(found.to_arrow(), found._target_columns(), asked.target_names)
    return asked.finish_by_source(found, table, sources_with_none=np.count_nonzero(found.target[:, 0] == NONE))


@click.command("within")
@graph_argument
@limit_options(several=False)
@_shared_options("a table of the pairs and their distances", lines=False)
def within_command(graph: Path, **options: Any) -> None:
    """List all pairs of a source and a target within a distance, as a table that may be larger than memory."""
    if options["output"] is not None and options["scheduler"] is None:
        table_target(options["output"])
    limits = Limits.take_from(options)
    (limit,) = limits.values
    asked = _ask(graph, limits, options)
    if asked.scheduler is not None:
        return asked.spread("distances_within", limit=limit)

    found = distances_within(asked.graph, limit, **asked.keywords)

    facts = asked.facts | {"method": found.method, "pairs": "streamed" if found.is_streamed else found.target.size}
    source_names = asked.sources.names.filter(asked.sources.is_found)
    target_names = asked.target_names

    def named(batch: Any) -> pa.Table:
        source = np.arange(batch.rows.start, batch.rows.stop).repeat(np.diff(batch.offsets))
        ends = {"source": source_names.take(source), "target": target_names.take(batch.target)}
        return pa.table(ends | {"distance": batch.distance})

    batches = map(named, found.batches() if found.rows else [found])
    return asked.outputs.finish(asked.graph, [found], facts, lambda target: write_tables(target, batches))


@click.command("accessibility")
@graph_argument
@limit_options(several=True)
@click.option("--amount", metavar="NAME", multiple=True, help="A column of the targets to sum.  [default: count them]")
@click.option("--decay", type=click.Choice(get_args(Decay)), default="flat", show_default=True, help="The weighting.")
@click.option(
    "--scale", type=float, help="Of exponential or Gaussian decay, in the limit's unit.  [default: the limit]"
)
@click.option("--demand", metavar="NAME", help="A column of the sources, for two-step floating catchments.")
@_shared_options("each source's sums")
def accessibility_command(
    graph: Path, amount: tuple[str, ...], decay: Decay, scale: float | None, demand: str | None, **options: Any
) -> None:
    """Sum the jobs, shops or other amounts that every vertex or place has within reach."""
    limits = Limits.take_from(options)
    weighing: dict[str, Any] = {"limit": limits.values, "decay": decay, "scale": scale and scale * limits.unit}
    asked = _ask(graph, limits, options)
    amounts: dict[str, Any] = {name: asked.targets.numbers(name, "--amount") for name in amount}
    amounts = amounts or {"targets": 1}
    by_source = None if demand is None else asked.sources.numbers(demand, "--demand")
    if asked.scheduler is not None:
        return asked.spread("accessibility", amounts=amounts, **weighing)

    found = accessibility(asked.graph, amounts, demand=by_source, **weighing, **asked.keywords)

    table = found.to_arrow()
    greatest = {f"most_{name}": number(np.max(table[name], initial=0)) for name in table.column_names[1:]}
    return asked.finish_by_source(found, table, **greatest)


COMMANDS = [nearest_command, within_command, accessibility_command]
