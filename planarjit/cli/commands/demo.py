"""`demo`: the main job from end to end, on a generated graph."""

import contextlib
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import pyarrow as pa

from planarjit.certificates.verify import verify
from planarjit.cli.options import on_terminal, threads_option
from planarjit.cli.vertices import ids_of
from planarjit.errors import VerificationError
from planarjit.flows.max_flow import max_flow
from planarjit.generators import streets
from planarjit.graph.graph import Graph
from planarjit.io.options import Options
from planarjit.io.read import read
from planarjit.io.tables.distance_tables import pair_tables
from planarjit.io.tables.table_writer import write_tables
from planarjit.io.write import write
from planarjit.oracles.oracle import DistanceOracle
from planarjit.paths.single_source import shortest_paths
from planarjit.runtime.memory import byte_size, require_memory


@click.command()
@click.option("--vertices", type=click.IntRange(100), default=250_000, show_default=True)
@click.option("--pairs", type=click.IntRange(1), default=1_000_000, show_default=True)
@click.option("--folder", type=click.Path(path_type=Path, file_okay=False), help="Keep the files in this folder.")
@threads_option
def demo(vertices: int, pairs: int, folder: Path | None, threads: int | None) -> None:
    """Run the main job on a generated street network, and time it."""
    require_memory(32 * pairs, f"a table of {pairs:,} pairs", "ask for fewer")
    with tempfile.TemporaryDirectory() as scratch:
        with _step("load the kernels (the first run compiles them)"):
            # Large enough to take the same code paths, so that the times below hold no compilation.
            _main_job(Path(scratch), 2_000, 100, threads, quiet=True)
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
        _main_job(folder or Path(scratch), vertices, pairs, threads, quiet=False)


@contextlib.contextmanager
def _step(name: str, quiet: bool = False) -> Iterator[list[str]]:
    """Time a block, and print its name with the notes that it adds to the list."""
    notes: list[str] = []
    start = time.perf_counter()
    yield notes
    if not quiet:
        click.echo(f"{time.perf_counter() - start:7.2f} s  {': '.join([name, *notes])}")


def _main_job(folder: Path, vertices: int, pairs: int, threads: int | None, quiet: bool) -> None:
    graph_file = folder / "demo-graph.arrow"
    pairs_file = folder / "demo-pairs.parquet"

    with _step("generate a street network", quiet) as notes:
        g = streets(vertices)
        notes.append(f"{g.num_vertices:,} vertices, {g.num_edges:,} edges")

    with _step("store it as Arrow and open it", quiet) as notes:
        write(g, graph_file)
        g = read(graph_file)
        notes.append(byte_size(graph_file.stat().st_size))

    with _step("build the distance oracle", quiet) as notes:
        oracle = DistanceOracle(g, threads=threads, progress=on_terminal() and not quiet)
        notes.append(byte_size(oracle.nbytes))

    sources, targets = np.random.default_rng(0).integers(0, g.num_vertices, (2, pairs))
    write(pa.table({"source": sources, "target": targets}), pairs_file)
    with _step(f"answer {pairs:,} pairs, from Parquet to Parquet", quiet):
        answers = pair_tables(ids_of(oracle), oracle.distance, pairs_file, Options())
        write_tables(folder / "demo-distances.parquet", answers)

    with _step(f"check {pairs:,} distances against a verified search", quiet):
        tree = shortest_paths(g, sources[0], threads=threads)
        verify(g, tree)
        if not np.array_equal(oracle.distance(sources[0], targets), tree.distance[targets]):
            raise VerificationError("the oracle and the search disagree; please report this")

    with _step("find a minimum cut", quiet) as notes:
        source, sink = _busy_junctions(g)
        cut = max_flow(g, source, sink, threads=threads)
        notes.append(f"{cut.cut_edges.size} edges of capacity {cut.value:,}, by {cut.method}")

    with _step("verify it", quiet) as notes:
        verify(g, cut)
        notes.append("the flow is feasible and fills the cut")


def _busy_junctions(g: Graph) -> list[int]:
    """The vertex with most capacity in the western half of the largest component, and that in the eastern half."""
    assert g.xy is not None
    ends = np.concatenate([g.tail, g.head])
    capacity_at = np.bincount(ends, np.tile(g.weights["capacity"], 2), g.num_vertices)
    largest = np.flatnonzero(g.component == np.bincount(g.component).argmax())
    west_to_east = largest[np.argsort(g.xy[largest, 0])]
    return [int(half[capacity_at[half].argmax()]) for half in np.array_split(west_to_east, 2)]
