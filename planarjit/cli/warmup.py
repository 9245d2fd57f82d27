"""`warmup`."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import click

from planarjit.cli.arguments import threads_option
from planarjit.cli.cluster import scheduler_option
from planarjit.cli.outputs import report
from planarjit.distributed._cluster import connected
from planarjit.runtime.compiler.cache import cache_folder
from planarjit.runtime.jobs import Job
from planarjit.warming import TOPICS, warm_up


@click.command()
@click.argument("topics", nargs=-1, type=click.Choice(list(TOPICS)))
@scheduler_option
@threads_option
def warmup(topics: tuple[str, ...], scheduler: str | None, threads: int | None) -> None:
    """Compile the kernels of these topics, or of all, into the cache. With --scheduler, every worker does."""
    start = time.perf_counter()
    topics = topics or tuple(TOPICS)
    if scheduler is not None:
        with connected(scheduler) as client:
            workers = list(client.nthreads())
            tasks = [
                client.submit(warm_up, topic, workers=[worker], pure=False) for worker in workers for topic in topics
            ]
            client.gather(tasks)
        report(workers=len(workers), seconds=f"{time.perf_counter() - start:.1f}")
        return
    folder = cache_folder()
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    with tempfile.TemporaryFile(dir=folder):  # without a writable cache there is no point
        pass
    if (count := min(Job(0, threads).threads, len(topics))) > 1:  # Numba compiles one kernel at a time in a process
        with ProcessPoolExecutor(count, multiprocessing.get_context("spawn")) as pool:
            list(pool.map(warm_up, topics))
    else:
        for topic in topics:
            warm_up(topic)
    report(cache=folder, kernels=len(list(folder.glob("*.bin"))), seconds=f"{time.perf_counter() - start:.1f}")
