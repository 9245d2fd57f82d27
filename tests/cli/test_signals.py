"""A command that is told to end while it writes."""

import os
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="this system has no such signals")

COMMAND = """
import os, pathlib, signal, sys
from planarjit import cli
from planarjit.runtime.storage.files import replacing

first, second = (getattr(signal, name) for name in sys.argv[1:3])
signal.signal(signal.SIGHUP, getattr(signal, sys.argv[3]))
unlink = pathlib.Path.unlink

def unlink_after_a_signal(path, **options):
    signal.raise_signal(second)
    unlink(path, **options)

@cli.command.command()
def write():
    pathlib.Path.unlink = unlink_after_a_signal
    with replacing("out") as draft:
        draft.write_text("new")
        signal.raise_signal(first)

sys.argv[1:] = ["write"]
cli.main()
"""


@pytest.mark.parametrize(
    ("arguments", "status", "content"),
    [
        ("SIGHUP SIGHUP SIG_DFL", 129, "old"),
        ("SIGTERM SIGHUP SIG_DFL", 143, "old"),
        ("SIGHUP SIGHUP SIG_IGN", 0, "new"),
    ],
)
def test_a_signal_leaves_no_draft_unless_nohup_ignores_it(arguments, status, content, tmp_path):
    (tmp_path / "out").write_text("old")
    terminal, screen = os.openpty()
    os.close(terminal)  # writing to the screen now fails, as after a hangup
    ended = subprocess.run([sys.executable, "-c", COMMAND, *arguments.split()], cwd=tmp_path, stderr=screen)
    os.close(screen)

    assert ended.returncode == status
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out": content}
