"""`warmup`."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import click

from planarjit.cli.options import scheduler_option, threads_option
from planarjit.cli.outputs import Facts, report
from planarjit.distributed._cluster import connected
from planarjit.runtime.compiler.cache import cache_folder
from planarjit.runtime.jobs import Job
from planarjit.warming import TOPICS, warm_up


@click.command()
@click.argument("topics", nargs=-1, type=click.Choice(list(TOPICS)))
@scheduler_option
@threads_option
def warmup(topics: tuple[str, ...], scheduler: str | None, threads: int | None) -> None:
    """Compile the kernels now, so that later commands start at once.

    By default this covers all topics. With --scheduler, every worker compiles for itself.
    """
    start = time.perf_counter()
    topics = topics or tuple(TOPICS)
    facts = _warm_this_machine(topics, threads) if scheduler is None else _warm_workers(topics, scheduler)
    report(**facts, seconds=f"{time.perf_counter() - start:.1f}")


def _warm_this_machine(topics: tuple[str, ...], threads: int | None) -> Facts:
    # Fail at once if the cache cannot be written, since the compiled kernels would be lost.
    folder = cache_folder()
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    with tempfile.TemporaryFile(dir=folder):
        pass

    # Numba compiles one kernel at a time in a process, so threads would not help.
    processes = min(Job(0, threads).threads, len(topics))
    if processes > 1:
        with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
            list(pool.map(warm_up, topics))
    else:
        for topic in topics:
            warm_up(topic)
    return {"cache": folder, "kernels": len(list(folder.glob("*.bin")))}


def _warm_workers(topics: tuple[str, ...], scheduler: str) -> Facts:
    with connected(scheduler) as client:
        workers = list(client.nthreads())
        tasks = [client.submit(warm_up, topic, workers=[worker], pure=False) for worker in workers for topic in topics]
        client.gather(tasks)
    return {"workers": len(workers)}
