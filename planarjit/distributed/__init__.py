"""Large jobs on the workers of a Dask cluster, which read shared files and write a folder of Parquet parts.

`scheduler` is a scheduler's address or a `distributed.Client`. Every worker must see the files under the same names.
A job that is given the same arguments again keeps the parts that it has, and makes the rest.

To read the code, start with `_queries.py`. Like `_measures.py`, `_access.py`, `_betweenness.py` and
`_batches.py`, it cuts a job into tasks and hands them to `run_job` in `_cluster.py`.
`_folder.py` keeps the output folder sound, and `_parts.py` holds the result.
`_workers.py` and `_oracle_process.py` deal with Dask's memory limits.
"""

from planarjit.distributed._access import access
from planarjit.distributed._batches import batch
from planarjit.distributed._betweenness import betweenness
from planarjit.distributed._measures import measure
from planarjit.distributed._parts import Parts
from planarjit.distributed._queries import distances, matrix

__all__ = ["Parts", "access", "batch", "betweenness", "distances", "matrix", "measure"]
