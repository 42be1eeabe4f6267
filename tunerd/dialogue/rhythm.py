"""How fast the operator strikes. Short notes need many strikes, and long ones few."""

from typing import NamedTuple

from tunerd.notes import C6, parse_note

REACTION_S = (0.7, 1.6)  # from the start of a tone to the first strike that obeys it: least, most


class Beat(NamedTuple):
    seconds: float
    words: str


# A tone asks for test blows and cannot name a pace, so all keys share one. Verdicts rest on test
# blows, and a note half as long is measured far less surely.
HARD_BEAT = Beat(1.0, "about once a second")
# Medium strikes, each pace from its key up.
BEATS = {
    C6: Beat(0.5, "twice a second"),
    parse_note("C5"): Beat(0.65, "three times in two seconds"),
    parse_note("C4"): Beat(0.8, "a little faster than once a second"),
    parse_note("C2"): Beat(1.1, "about once a second"),
    0: Beat(1.6, "every second and a half"),
}
OPEN_BEATS = {
    parse_note("C3"): Beat(1.6, "every second and a half"),
    0: Beat(2.5, "every two or three seconds"),
}


def beat_of(key: int) -> Beat:
    return next(beat for lowest_key, beat in BEATS.items() if key >= lowest_key)


def open_beat_of(key: int) -> Beat:
    """With no mutes. A string is told from its neighbours by how long the note is heard."""
    return next(beat for lowest_key, beat in OPEN_BEATS.items() if key >= lowest_key)
