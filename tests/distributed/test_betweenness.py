import numpy as np
import pytest

import planarjit as pj


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "brandes", "limit": 4}, {"samples": 100, "seed": 3, "method": "hierarchy"}, {"source_weights": 0}],
)
def test_parts_add_up_to_the_result_of_one_machine(threaded_client, tmp_path, options):
    g = pj.generators.grid(14)
    g = g.with_weights(hops=np.ones(g.num_edges)).with_zones([20, 90])
    pj.write(g, tmp_path / "g.arrow")
    options = {"length": "hops", "target_weights": np.arange(g.num_vertices) % 3, **options}
    part_sources = 5 if "samples" in options else 70

    found = pj.distributed.betweenness(
        threaded_client, tmp_path / "g.arrow", tmp_path / "out", part_sources=part_sources, **options
    )
    expected = pj.betweenness(g, **options)
    assert (found.method, found.error_bound) == (expected.method, expected.error_bound)
    for per in "edge", "vertex":
        table = expected.to_arrow(per=per)
        for name in table.column_names:
            np.testing.assert_allclose(found.to_arrow(per=per)[name], table[name], rtol=1e-9, atol=1e-9)
    assert pj.verify(g, found)


def test_a_job_resumes_only_with_the_same_weights(threaded_client, tmp_path):
    pj.write(pj.generators.grid(6), tmp_path / "g.arrow")
    job = threaded_client, tmp_path / "g.arrow", tmp_path / "out"
    first = pj.distributed.betweenness(*job, part_sources=10)
    kept, lost, *_ = sorted((tmp_path / "out").glob("part*"))
    written = kept.stat().st_mtime_ns
    lost.unlink()

    assert np.array_equal(pj.distributed.betweenness(*job, part_sources=10).edge, first.edge)
    assert kept.stat().st_mtime_ns == written
    with pytest.raises(pj.InputError):
        pj.distributed.betweenness(*job, weights=2, part_sources=10)
    doubled = pj.distributed.betweenness(*job[:2], tmp_path / "other", weights=2)
    np.testing.assert_allclose(doubled.edge, 4 * first.edge)
