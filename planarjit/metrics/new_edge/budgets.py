"""The rules of "auto": each question starts with the method that is usually fastest, and has a way out of it."""

import contextlib
from collections.abc import Callable

from planarjit.errors import LimitError
from planarjit.metrics.new_edge.on_paths import is_paths, table_of_paths
from planarjit.metrics.new_edge.problem import Choice, Problem
from planarjit.metrics.new_edge.stretch_tables import best_by_blocks, best_in_table, whole_table
from planarjit.metrics.new_edge.witnesses import best_by_witnesses
from planarjit.metrics.new_edge.worst_edge import worst_by_sources
from planarjit.runtime.arrays import Array
from planarjit.runtime.jobs import Job

WITNESSES = "witnesses"
TABLE = "wulff-nilsen"
LINEAR = "luo-wulff-nilsen"
PATHS = "luo-wulff-nilsen-paths"
MATRIX = "luo-wulff-nilsen-matrix"

SPARE_STEPS = 10**6
"""Every budget has this many steps more, so that small graphs keep their first method."""
PATH_STEPS_A_PAIR = 8
"""Times n² log n, this is about the cost of the method for paths, which then takes over."""
SEARCHES_A_VERTEX = 8
"""The budget of the search for the worst new edge. Storing all distances costs one search a vertex."""


def _path_budget(size: int) -> float:
    return float(SPARE_STEPS + PATH_STEPS_A_PAIR * size**2 * size.bit_length())


def table_by_auto(problem: Problem, job: Job) -> Array:
    """The stretch factor after each new edge. All rows of the problem are stored."""
    if is_paths(problem):
        budget = _path_budget(problem.stretch.size)
        table, steps = whole_table(problem, job, budget)
        if steps <= budget:
            return table
        with contextlib.suppress(LimitError):
            return table_of_paths(problem, job)[0]
    return whole_table(problem, job)[0]


def best_by_auto(problem: Problem, job: Job) -> tuple[Choice, str]:
    """The best new edge, and the method that found it."""
    size = problem.stretch.size
    on_paths = is_paths(problem)
    budget = _path_budget(size) if on_paths else float(SPARE_STEPS + size**3)
    tried = best_by_witnesses(problem, job, budget)
    if tried.steps <= budget:
        return tried, WITNESSES
    choice, method = _best_by_staircases(problem, on_paths, job)
    return choice._replace(steps=tried.steps + choice.steps), method


def _best_by_staircases(problem: Problem, on_paths: bool, job: Job) -> tuple[Choice, str]:
    if on_paths:
        with contextlib.suppress(LimitError):
            return best_in_table(problem, *table_of_paths(problem, job), job), PATHS
    if len(problem.stored) == problem.stretch.size:
        return best_in_table(problem, *whole_table(problem, job), job), TABLE
    return best_by_blocks(problem, job), LINEAR


def worst_by_auto(problem: Problem, with_all_rows: Callable[[], Problem], job: Job) -> tuple[Choice, str]:
    """The worst new edge, and the method that found it. `with_all_rows` raises LimitError if those do not fit."""
    budget = float(SPARE_STEPS + SEARCHES_A_VERTEX * problem.stretch.size**2)
    tried = worst_by_sources(problem, job, budget)
    if tried.steps <= budget:
        return tried, LINEAR

    method = LINEAR
    with contextlib.suppress(LimitError):
        problem = with_all_rows()
        method = MATRIX
    choice = worst_by_sources(problem, job)
    return choice._replace(steps=tried.steps + choice.steps), method
