"""The estimators, behind one interface: a `Note` in, an `Estimate` or None out."""

from collections.abc import Callable

from tunerd.config.ear import Method
from tunerd.ear import still
from tunerd.ear.estimate import Estimate
from tunerd.ear.methods import catchup, mat, pfd
from tunerd.ear.note import Note

_ESTIMATORS: dict[Method, Callable[[Note], Estimate | None]] = {
    "comb": still.estimate,
    "mat": mat.estimate,
    "pfd": pfd.estimate,
    "catchup": catchup.estimate,
}


def measure_note(note: Note, method: Method) -> Estimate | None:
    """None if the method finds no string in the note's range."""
    found = _ESTIMATORS[method](note)
    low_cents, high_cents = note.range_cents
    return found if found and low_cents - 5 <= found.cents <= high_cents + 5 else None
