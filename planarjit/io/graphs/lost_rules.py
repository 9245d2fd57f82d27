"""The warning of every conversion and format that has no room for turns and zones."""

import warnings

from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals


def warn_of_lost_rules(g: Graph, holder: object) -> None:
    """`holder` names what the graph is turned into."""
    rules = internals(g).metadata.rules
    if not rules.is_empty:
        calls = ".without_turns()" * bool(rules.is_banned.size) + ".without_zones()" * bool(rules.zones.size)
        remedy = f"write .arrow to keep them, or ask it of g{calls}"
        warnings.warn(f"{holder} cannot hold the graph's {rules}, so routes there will differ; {remedy}", stacklevel=1)
