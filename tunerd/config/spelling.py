"""Names as people type them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

_MOST_LISTED = 14


def fold(name: str) -> str:
    """The form in which names are compared: no case, and `-`, `_` and spaces alike."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())


def find_name(typed: str, names: Iterable[str]) -> str | None:
    """The valid name that was meant, if it differs only in case and separators."""
    return next((name for name in names if fold(name) == fold(typed)), None)


def nearest_name(typed: str, names: Iterable[str], *, cutoff: float = 0.6) -> str | None:
    """The valid name most like a wrong one, if any is much like it."""
    folded = {fold(name): name for name in names}
    word = fold(typed)[:80]
    close = difflib.get_close_matches(word, folded, n=1, cutoff=max(cutoff, 0.8))
    # `a4` for `a4_hz`, `overshoot` for `max_overshoot_cents`.
    close = close or [name for name in folded if f"_{word}_" in f"_{name}_"]
    close = close or difflib.get_close_matches(word, folded, n=1, cutoff=cutoff)
    return folded[close[0]] if close else None


def suggestion(typed: str, names: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or else the choice."""
    valid = list(names)
    if near := nearest_name(typed, valid):
        return f"Did you mean `{near}`?"
    more = ", ..." if len(valid) > _MOST_LISTED else "."
    return f"Choose from {', '.join(valid[:_MOST_LISTED])}{more}"
