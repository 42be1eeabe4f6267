"""Sentences about strings and their problems. They assume no ear and no training."""

from tunerd.config.piano import PianoSettings
from tunerd.dialogue.directions import SIDES
from tunerd.notes import A0, StringId, note_name
from tunerd.problems import ADVICE, VERDICTS, Problem

RESEAT = "Lift the socket off and seat it again"
NOTHING_FELL = "No string has moved, so the socket may be loose, or its pin stuck."
OR_BROKEN = "If the room is quiet, look whether the string has broken, and keep your face clear."
_CONFIRM = (
    "Check both the key and the pin: ready confirms that they are right, and the string will be "
    "turned."
)


def key_words(key: int) -> str:
    return f"{note_name(key)} (key {key - A0 + 1})" if key >= A0 else note_name(key)


def string_words(piano: PianoSettings, string: StringId) -> str:
    side = SIDES[piano.string_count(string.key)][string.string - 1]
    return f"the {side} string of {note_name(string.key)}"


def off_words(cents: float) -> str:
    return f"{abs(cents):.0f} cents {'flat' if cents < 0 else 'sharp'}"


def passed_over(piano: PianoSettings, string: StringId, problem: Problem) -> str:
    why = VERDICTS.get(problem) or ADVICE[problem]
    return f"Leaving {string_words(piano, string)} for a technician. {why}"


def left_flat(piano: PianoSettings, string: StringId, *, or_neighbour: bool) -> str:
    which = string_words(piano, string) + ", or one near it," * or_neighbour
    return f"{which[0].upper()}{which[1:]} may have been left flat."


def wrong_key(key: int, heard_key: int | None) -> str:
    if heard_key == key:
        return f"{note_name(key)} is not at the pitch where it was last heard. Check the pin."
    heard = "no piano note" if heard_key is None else note_name(heard_key)
    return f"That sounded like {heard}, not {note_name(key)}. Check both the key and the pin."


def far_from_neighbours(key: int, off_cents: float) -> str:
    like = key + round(off_cents / 100)
    sounds = f", close to {note_name(like)}" if like != key else ""
    return f"This string is {off_words(off_cents)} against its neighbours{sounds}. {_CONFIRM}"


def far_from_last_heard(off_cents: float) -> str:
    return f"This string is {off_words(off_cents)} of where it was last heard. {_CONFIRM}"
