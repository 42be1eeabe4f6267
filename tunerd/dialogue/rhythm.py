"""How fast the operator strikes. Short notes need many strikes, and long ones few."""

from typing import NamedTuple

from tunerd.notes import parse_note

REACTION_S = (0.7, 1.6)  # from the start of a tone to the first strike that obeys it: least, most


class Beat(NamedTuple):
    lowest_key: int
    medium_s: float
    hard_s: float
    words: str


BEATS = (
    Beat(parse_note("C6"), 0.5, 0.5, "twice a second"),
    Beat(parse_note("C5"), 0.65, 0.7, "three times in two seconds"),
    Beat(parse_note("C4"), 0.8, 0.8, "a little faster than once a second"),
    Beat(parse_note("C2"), 1.1, 1.0, "about once a second"),
    Beat(0, 1.6, 1.5, "every second and a half"),
)
OPEN_BEATS = (
    Beat(parse_note("C3"), 1.6, 1.2, "every second and a half"),
    Beat(0, 2.5, 1.2, "every two or three seconds"),
)


def beat_of(key: int) -> Beat:
    return next(beat for beat in BEATS if key >= beat.lowest_key)


def open_beat_of(key: int) -> Beat:
    """With no mutes. A string is told from its neighbours by how long the note is heard."""
    return next(beat for beat in OPEN_BEATS if key >= beat.lowest_key)
