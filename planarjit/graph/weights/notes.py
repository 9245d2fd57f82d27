"""What a reader learned about a weight column that matters only to the questions that use the column."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from planarjit.runtime.arrays import Array
from planarjit.runtime.storage.container import Container

_SENTENCES = ("name", "column", "gap", "doubt")
_ARRAYS = ("as_length", "as_capacity")


class WeightNote(NamedTuple):
    name: str  # of the weight
    column: str | None = None  # the file's own name for it, if that is another
    gap: str | None = None  # why the graph lacks it: the error for a question that needs it
    doubt: str | None = None  # the warning for a question that takes it by default
    # The pieces of a line share a length but each get the whole capacity, so a column can have two forms.
    as_length: Array | None = None
    as_capacity: Array | None = None


WeightNotes: TypeAlias = tuple[WeightNote, ...]


def note_on(notes: WeightNotes, name: str) -> WeightNote:
    """The note on a weight; an empty one if there is none."""
    return next((note for note in notes if note.name == name), WeightNote(name))


def without_notes_on(notes: WeightNotes, names: Collection[str]) -> WeightNotes:
    return tuple(note for note in notes if note.name not in names)


def for_other_edges(notes: WeightNotes, convert: Callable[[Array, str], Array]) -> WeightNotes:
    """The notes of a derived graph. `convert` takes a column and its role to that graph's edges."""
    return tuple(
        note._replace(
            as_length=None if note.as_length is None else convert(note.as_length, "length"),
            as_capacity=None if note.as_capacity is None else convert(note.as_capacity, "capacity"),
        )
        for note in notes
    )


def stored_notes(notes: WeightNotes) -> tuple[dict[str, Any], dict[str, Any]]:
    """The attributes and arrays that `load_notes` reads."""
    if not notes:
        return {}, {}
    sentences = [{field: getattr(note, field) for field in _SENTENCES} for note in notes]
    arrays = {f"{field}:{note.name}": getattr(note, field) for note in notes for field in _ARRAYS}
    return {"weight_notes": sentences}, {name: values for name, values in arrays.items() if values is not None}


def load_notes(stored: Container, edges: int) -> WeightNotes:
    """Read and check what `stored_notes` gave."""
    notes = []
    for sentences in stored.attribute("weight_notes", list | None) or []:
        is_record = isinstance(sentences, dict) and isinstance(sentences.get("name"), str)
        if not is_record or not all(isinstance(sentences.get(field), str | None) for field in _SENTENCES):
            raise stored.damaged("the notes on its weights are malformed")
        fields: dict[str, Any] = {field: sentences.get(field) for field in _SENTENCES}
        for field in _ARRAYS:
            column = f"{field}:{sentences['name']}"
            if column in stored.columns:
                fields[field] = stored.array(column, np.int64, np.float64, size=edges)
        notes.append(WeightNote(**fields))
    return tuple(notes)
