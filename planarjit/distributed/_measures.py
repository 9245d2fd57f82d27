"""Measures from every source. Each worker builds the hierarchy once, and a part sweeps from a run of its vertices."""

import functools
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.distributed._cluster import Stamp, opened, run_job, stamp
from planarjit.distributed._folder import Parts
from planarjit.errors import InputError
from planarjit.graph.columns import as_count, check_choice
from planarjit.io.read import read
from planarjit.metrics.distance_sums import sums_for
from planarjit.metrics.eccentricity import eccentricities_for
from planarjit.metrics.question import Question, pose
from planarjit.metrics.stretch import pose_in_space, stretch_for
from planarjit.metrics.sweeps import Sweeps
from planarjit.runtime.files import PathLike
from planarjit.runtime.jobs import Job, Progress

MEASURES = ("eccentricities", "distance_sums", "stretch_factor")


def measure(
    scheduler: Any,
    name: str,
    graph: PathLike,
    output: PathLike,
    *,
    reachable: bool = False,
    length: str | None = None,
    metric: str | None = None,
    part_rows: int | None = None,
    progress: Progress = False,
) -> Parts:
    """Write the table of "eccentricities", "distance_sums" or "stretch_factor" for a stored graph.

    It has a row for each vertex, in no useful order. `length` names a column; `metric` is for the stretch alone.
    A part takes `part_rows` vertices; by default 4,096, or a thousandth of all if that is more.
    """
    check_choice(name, "name", MEASURES)
    if not isinstance(length, str | None) or not isinstance(metric, str | None):
        raise InputError("length and metric must be names here; store the lengths as a column of the graph")
    if metric is not None and name != "stretch_factor":
        raise InputError('metric applies only to "stretch_factor"; leave it out')
    file, size = stamp(graph, "graph"), read(graph).num_vertices
    if size < 2:
        raise InputError(f"{graph} has fewer than two vertices, so there is nothing to spread; check the name")
    step = max(4096, size // 64_000 * 64) if part_rows is None else as_count(part_rows, "part_rows", 1)
    job = name, file, bool(reachable), length, metric, step
    return run_job(
        scheduler, job, [functools.partial(_part, *job, at) for at in range(0, size, step)], output, progress
    )


def _prepare(path: Path, name: str, length: str | None, metric: str | None) -> tuple[Question, Any]:
    g, job = read(path), Job(0)
    question, space = (
        pose_in_space(g, metric, None, length, job) if name == "stretch_factor" else (pose(g, length, job), None)
    )
    return question._replace(sweeps=Sweeps(question, "auto", True, job)), space


def _part(
    name: str, file: Stamp, reachable: bool, length: str | None, metric: str | None, step: int, start: int
) -> list[pa.Table]:
    (question, space), job = opened(_prepare, file, name, length, metric), Job(0)
    question = question._replace(sweeps=question.sweeps.only(range(start, start + step)))
    if name == "stretch_factor":
        found: Any = stretch_for(question, space, reachable, "hierarchy", None, job)
    else:
        found = (sums_for if name == "distance_sums" else eccentricities_for)(
            question, reachable, "hierarchy", None, job
        )
    return [found.to_arrow().take(np.sort(question.sweeps.order[start : start + step]))]
