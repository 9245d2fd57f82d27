"""All rows that have a peer: those of `contests.py`, and those of each file `analysis_*.py`."""

import importlib
import pkgutil
from pathlib import Path

from . import contests

_NAMES = [file.name for file in pkgutil.iter_modules([str(Path(__file__).parent)]) if file.name.startswith("analysis_")]
ROWS = dict(contests.ROWS)
for _name in _NAMES:
    ROWS |= importlib.import_module(f"{__package__}.{_name}").ROWS
