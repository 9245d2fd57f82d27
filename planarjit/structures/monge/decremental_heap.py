"""Mozes, Nussbaum and Weimann's Monge heap whose columns leave for good, and from all their blocks at once.

The triples are those of `heap`, but a column that leaves does not cut its triple. `decremental_minima` skips it.
"""

from planarjit.runtime.arrays import NONE
from planarjit.runtime.jit import kernel
from planarjit.structures.monge.decremental_minima import DecrementalMinima, active_minimum, switch_off
from planarjit.structures.monge.heap import (
    MongeHeaps,
    claim_columns,
    leaf_of,
    set_triple,
    take_column,
    triple_of,
    triple_stop,
)
from planarjit.structures.monge.range_minima import BASE, is_scanned
from planarjit.structures.monge.sheets import LOW, SHEET


@kernel
def _find_minimum(heaps: MongeHeaps, minima: DecrementalMinima, block: int, start: int) -> None:
    """Give a triple the key of its best column that is on, if it has one."""
    row = heaps.owner[leaf_of(heaps, block, start)]
    set_triple(heaps, block, start, row, active_minimum(minima, block, row, start, triple_stop(heaps, block, start)))


@kernel
def activate_row(heaps: MongeHeaps, minima: DecrementalMinima, block: int, row: int, label: int) -> None:
    """Give a row a label, or lower the one it has, and make the row the owner of the columns that it improves."""
    for start in claim_columns(heaps, block, row, label):
        if start != NONE:
            _find_minimum(heaps, minima, block, start)


@kernel
def close_column(heaps: MongeHeaps, minima: DecrementalMinima, block: int, column: int) -> None:
    """Take a column out of a block for good. The caller does so in every block that has the column."""
    if is_scanned(heaps.ranges, block):
        take_column(heaps, block, column, True)
        return

    box = minima.sheets.box[block]
    switch_off(minima, box[SHEET], box[LOW] + column)
    has_triples = heaps.owner[heaps.ranges.block[block, BASE]] != NONE
    if has_triples:
        start = triple_of(heaps, block, column)
        if heaps.column[leaf_of(heaps, block, start)] == column:
            _find_minimum(heaps, minima, block, start)
