"""What a file says about a graph beyond its edges, weights and coordinates."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.runtime.arrays import Index, frozen
from planarjit.runtime.container import Container

_NO_VERTICES = frozen(np.empty(0, np.int64))


class Setting(NamedTuple):
    sources: Index = _NO_VERTICES
    sinks: Index = _NO_VERTICES

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The attributes and arrays that `load_setting` reads."""
        return {}, {"sources": self.sources, "sinks": self.sinks}


def load_setting(stored: Container, vertices: int, edges: int) -> Setting:
    sources, sinks = stored.array("sources", np.int64), stored.array("sinks", np.int64)
    if any(((terminals < 0) | (terminals >= vertices)).any() for terminals in (sources, sinks)):
        raise stored.damaged("its terminals are out of range")
    return Setting(sources, sinks)
