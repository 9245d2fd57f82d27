import numpy as np
import pandas as pd
import pytest

import planarjit as pj
from planarjit import cli


@pytest.fixture
def stored(tmp_path):
    g = pj.generators.streets(400).with_zones([50, 210])
    pj.write(g, tmp_path / "g.arrow")
    return g, tmp_path / "g.arrow"


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("nearest_targets", {"k": 2, "limit": 900}),
        ("distances_within", {"limit": 700}),
        ("accessibility", {"amounts": {"jobs": [1, 2, 4]}, "limit": [500, 900], "method": "sweeps"}),
    ],
)
def test_parts_equal_one_process(client, stored, tmp_path, name, arguments):
    g, file = stored
    arguments = arguments | {"targets": g.locate([[310, 420], [1250, 1130], [700, 1500]])}
    parts = pj.distributed.access(client, name, file, tmp_path / "out", part_rows=150, **arguments)

    expected = getattr(pj, name)(g, **arguments).to_arrow()
    order = [(column, "ascending") for column in expected.column_names[:2]]
    assert len(parts.files) == 3 and expected.num_rows > 100
    for found, wanted in zip(parts.to_arrow().sort_by(order).columns, expected.sort_by(order).columns, strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-12)
    assert pj.distributed.access(client, name, file, tmp_path / "out", part_rows=150, **arguments).kept == 3


def test_the_command_names_the_targets_and_refuses_sources(client, stored, tmp_path, capsys):
    pd.DataFrame({"name": ["shop", "school"], "x": [310, 1250], "y": [420, 1130]}).to_csv(
        tmp_path / "t.csv", index=False
    )
    line = f"nearest-targets {stored[1]} -t {tmp_path / 't.csv'} -o {tmp_path / 'out'}"
    line += f" --scheduler {client.scheduler.address}"
    assert cli.run(line.split()) == 0
    assert set(pd.read_parquet(tmp_path / "out")["target_1"].dropna()) == {"shop", "school"}
    assert cli.run([*line.split(), "-s", "3"]) == 1 and "--sources does not go with" in capsys.readouterr().err
