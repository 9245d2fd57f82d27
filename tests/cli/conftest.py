import shlex
import shutil
from pathlib import Path

import pytest

from planarjit import cli
from tests.distributed.conftest import threaded_client  # noqa: F401


@pytest.fixture
def planarjit(tmp_path, monkeypatch, capsys):
    """Run a command line in a copy of the sample folder. Gives what it reports.

    With `fails` it gives the one line of error instead, and with `warns` the one line of warning.
    """
    shutil.copytree(Path(__file__).parents[2] / "data", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(line, fails=False, warns=False):
        before = sorted(tmp_path.iterdir())
        status = cli.run(shlex.split(line))
        out, err = capsys.readouterr()
        err = "".join(line for line in err.splitlines(True) if not line.startswith("planarjit: note: "))

        if fails:
            assert status != 0 and err.count("\n") == 1 and sorted(tmp_path.iterdir()) == before
            return err
        if warns:
            assert status == 0 and err.startswith("planarjit: warning: ") and err.count("\n") == 1
            return err
        assert (status, err) == (0, "")
        return dict(line.partition(": ")[::2] for line in out.splitlines())

    return run
