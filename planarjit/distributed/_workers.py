"""The memory limits of Dask's workers, and the errors for a job that they rule out.

Dask compares a worker's resident set with its limit. By default it pauses the worker at 80%, and kills it at 95%.
The pages of a mapped file count once they are read, although all processes share them.
"""

import inspect
from pathlib import Path
from typing import Any

from planarjit.errors import LimitError
from planarjit.runtime.memory import byte_size

MORE_MEMORY = "start the workers with a higher --memory-limit, or with fewer threads, and run the job again"


def check_room(client: Any, file: Path) -> None:
    """Refuse a file that every task reads whole, if no worker's limit could hold it."""
    limits = [worker.get("memory_limit") or 0 for worker in _workers(client)]
    size = file.stat().st_size
    if limits and all(limits) and size > max(limits):
        raise LimitError(
            f"{file} takes {byte_size(size)}, and Dask limits each worker to {byte_size(max(limits))}; "
            "start fewer workers, with a higher --memory-limit"
        )


def is_stalled(client: Any) -> bool:
    """Whether Dask has paused every worker, and none runs a task whose end could free memory."""
    workers = _workers(client)
    for worker in workers:
        tasks = worker.get("metrics", {}).get("task_counts", {})
        if worker.get("status") != "paused" or tasks.get("executing", 0):
            return False
    return bool(workers)


def _workers(client: Any) -> list[dict[str, Any]]:
    # Newer versions of Dask list only a few workers unless they are asked for all.
    lists_a_few = "n_workers" in inspect.signature(client.scheduler_info).parameters
    info = client.scheduler_info(n_workers=-1) if lists_a_few else client.scheduler_info()
    return list(info["workers"].values())
