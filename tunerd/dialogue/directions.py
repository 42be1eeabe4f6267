"""How to find a key, its pin and the places for the wedges, for someone who knows no note names.

Each move is told from the last one. `text` is always whole. `speech` takes the tuning's time, so
it explains a thing the first few times, and after that is a few words.
"""

from collections.abc import Sequence
from typing import NamedTuple

from tunerd.config.piano import PianoSettings
from tunerd.notes import StringId, note_name

MIDDLE_C = 60
TIMES_EXPLAINED = 2  # once to hear it, and once more to be sure
PLAYED_TO_KNOW = 6  # single strings, after which playing one needs few words
OCTAVE_KEYS = 12
MOST_KEYS_COUNTED = 7  # further than a fifth, a landmark is surer than counting

SIDES = {1: ("only",), 2: ("left", "right"), 3: ("left", "middle", "right")}
STRING_COUNTS = {"one string": 1, "two strings": 2, "three strings": 3}
_COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven")
_ORDINALS = ("first", "second", "third", "fourth")
_LANDMARKS = (
    "the white key just left of two black keys",
    "the left one of two black keys",
    "the white key between two black keys",
    "the right one of two black keys",
    "the white key just right of two black keys",
    "the white key just left of three black keys",
    "the left one of three black keys",
    "the white key between the first and second of three black keys",
    "the middle one of three black keys",
    "the white key between the second and third of three black keys",
    "the right one of three black keys",
    "the white key just right of three black keys",
)
FIND_MIDDLE_C = "Middle C is the white key just left of the two black keys nearest the middle."
OPEN = {
    "grand": (
        "Fold back the front of the lid, raise the lid and set its prop in the cup. Slide the "
        "music desk towards you and lift it out. The tuning pins are the rows of steel pegs "
        "that were under it."
    ),
    "upright": (
        "Lift the top lid. Undo the catch inside each end of the front panel, and lift the panel "
        "out. If a strip of felt hides the hammers, unhook it. The tuning pins are the rows of "
        "steel pegs along the top."
    ),
}
FOLLOW_STRING = {
    "grand": (
        "Press the key and see which strings its hammer hits from below. Follow the string "
        "towards you, past the bar or stud that holds it down, to its pin."
    ),
    "upright": (
        "Press the key and see which strings its hammer hits. Follow the string upward, under "
        "the metal bar, to its pin."
    ),
}
WEDGE_SPOT = {
    "grand": "Push wedges in from above, on the far side of the hammers.",
    "upright": "Push wedges in from the front, clear of the hammers.",
}


class Spot(NamedTuple):
    """Where the operator is sent. With no `string`, any of the key's pins will do."""

    key: int
    string: int | None = None
    mutes: tuple[int, ...] = ()
    only_played: bool = False  # struck once, with no tool to place


class Words(NamedTuple):
    """For a prompt's `text` and `brief`."""

    text: str
    speech: str


def alone(piano: PianoSettings, string: StringId, *, only_played: bool = False) -> Spot:
    """This string, with the others of its key muted."""
    numbers = range(1, piano.string_count(string.key) + 1)
    return Spot(*string, tuple(one for one in numbers if one != string.string), only_played)


def open_piano(piano: PianoSettings) -> Words:
    return Words(f"{OPEN[piano.kind]} {FIND_MIDDLE_C}", f"Open the piano. {FIND_MIDDLE_C}")


def take_everything_out(tool: str = "socket") -> Words:
    words = f"Take the {tool} off its pin, and take all the mutes out of the piano."
    return Words(words, words)


def move(piano: PianoSettings, to: Spot, earlier: Sequence[Spot], tool: str = "socket") -> Words:
    """The way to a spot. `earlier` is every spot given since this operator began, in order."""
    return _play(piano, to, earlier) if to.only_played else _place(piano, to, earlier, tool)


def _place(piano: PianoSettings, to: Spot, earlier: Sequence[Spot], tool: str) -> Words:
    count, last = piano.string_count(to.key), earlier[-1] if earlier else None
    pins = [spot for spot in earlier if not spot.only_played]
    side = None if to.string is None else SIDES[count][to.string - 1]
    pin = f"the {side} string's pin" if side else "any of this key's pins"
    key, wedges = find_key(piano, to.key, earlier), _wedges(piano, to, earlier)
    put = f"Put the {tool} on {pin}."
    if len(pins) < TIMES_EXPLAINED:
        put = f"{put} {FOLLOW_STRING[piano.kind]}"
        text = _joined(key.text, _has_strings(count) if _is_new(to, last) else "", put, wedges.text)
        return Words(text, text if not pins else _joined(key.speech, put, wedges.speech))
    restrung = last is None or piano.string_count(last.key) != count
    # A new key begins on the same string each time, which then goes without saying.
    is_usual = to.string in (None, piano.strings(to.key)[0].string) and _is_new(to, last)
    silent = count == 1 or (is_usual and not restrung and not wedges.speech)
    which = "" if silent else f"{side} string.".capitalize() if side else "Any pin."
    if last and last.only_played:  # else it would sound like one more key to play
        which = put
    has = _has_strings(count) if restrung else ""
    speech = _joined(key.speech, has, which, wedges.speech)
    return Words(_joined(key.text, has, put, wedges.text), speech or "Same pin.")


def _play(piano: PianoSettings, to: Spot, earlier: Sequence[Spot]) -> Words:
    key, wedges = find_key(piano, to.key, earlier), _wedges(piano, to, earlier)
    text = _joined(key.text, wedges.text, "Play it once, and hold it down.")
    if not earlier:
        return Words(text, text)
    keys = [spot.key for spot in earlier[-2:]] + [to.key]
    walking = len(keys) == 3 and keys[2] - keys[1] == keys[1] - keys[0] in (-1, 1)
    if walking and not to.mutes and not wedges.speech:
        return Words(text, "Next.")
    side = SIDES[piano.string_count(to.key)][to.string - 1] if to.string and to.mutes else None
    if side and _are_routine(earlier) and not wedges.speech:
        return Words(text, _joined(key.speech, f"{side} string.".capitalize()))
    which = f"Only the {side} string." if side and wedges.speech != wedges.text else ""
    return Words(text, _joined(key.speech, which, wedges.speech, "Play it."))


def _are_routine(earlier: Sequence[Spot]) -> bool:
    """The last few were all single strings that were only played."""
    lately = earlier[-PLAYED_TO_KNOW:]
    return len(lately) == PLAYED_TO_KNOW and all(one.only_played and one.mutes for one in lately)


def find_key(piano: PianoSettings, key: int, earlier: Sequence[Spot]) -> Words:
    """The way to a key from the last one. There is no speech if it is the same."""
    name = note_name(key)
    step = key - earlier[-1].key if earlier else None
    if step == 0:
        return Words(f"The same key, {name}.", "")
    if step is None or (abs(step) > MOST_KEYS_COUNTED and abs(step) != OCTAVE_KEYS):
        where = where_is(piano, key)
        return Words(f"{name} is {where}.", f"Go to {where}.")
    way = f"to the {'right' if step > 0 else 'left'}"
    if abs(step) == OCTAVE_KEYS:
        return Words(f"One octave {way}, {name}: {_LANDMARKS[key % 12]}.", f"One octave {way}.")
    steps = f"Next key {way}" if abs(step) == 1 else f"{_COUNTS[abs(step)]} keys {way}".capitalize()
    is_known = len({spot.key for spot in earlier}) > TIMES_EXPLAINED
    counting = "" if is_known else ", counting the black keys too"
    return Words(f"{steps}{counting}: {name}.", f"{steps}{counting}.")


def where_is(piano: PianoSettings, key: int) -> str:
    """A key, with no other to start from."""
    if key in (piano.keys[0], piano.keys[-1]):
        return f"the last key on the {'left' if key == piano.keys[0] else 'right'}"
    return by_landmarks(key)


def by_landmarks(key: int) -> str:
    if key == MIDDLE_C:
        return f"middle C, {_LANDMARKS[0]}"
    ordinal = _ORDINALS[(abs(key - MIDDLE_C) - 1) // OCTAVE_KEYS]
    way = "right" if key > MIDDLE_C else "left"
    return f"{_LANDMARKS[key % 12]}, the {ordinal} such key {way} of middle C"


def wedge_gaps(count: int, mutes: Sequence[int]) -> list[int]:
    """Where wedges go. Gap n is to the right of string n, so gap 0 is left of them all.

    A wedge mutes the strings on both its sides, so the middle of three cannot be muted alone.
    """
    between = [one for one in range(1, count) if one in mutes and one + 1 in mutes][:1]
    left = set(mutes) - {one + side for one in between for side in (0, 1)}
    return sorted(between + [0 if one == 1 else one for one in left])


def _wedges(piano: PianoSettings, to: Spot, earlier: Sequence[Spot]) -> Words:
    count = piano.string_count(to.key)
    had_wedges = bool(earlier and earlier[-1].mutes)
    if not to.mutes:
        return Words("Take the wedges out.", "Wedges out.") if had_wedges else Words("", "")
    sides, gaps = SIDES[count], wedge_gaps(count, to.mutes)
    places = [
        f"between the {sides[gap - 1]} and {sides[gap]} strings"
        if 0 < gap < count
        else f"between the {'right' if gap else 'left'} string and the next key's"
        for gap in gaps
    ]
    text = f"Put a wedge {', and one '.join(places)}."
    wedged = [spot for spot in earlier if spot.mutes]
    if not wedged:
        text = f"{text} {WEDGE_SPOT[piano.kind]}"
    alike = sum((piano.string_count(spot.key), spot.mutes) == (count, to.mutes) for spot in wedged)
    if alike < TIMES_EXPLAINED:
        return Words(text, text)
    return Words(text, "" if had_wedges else "Wedge the others.")


def _is_new(to: Spot, last: Spot | None) -> bool:
    return last is None or last.key != to.key


def _has_strings(count: int) -> str:
    return f"It has {_COUNTS[count]} string{'s' * (count > 1)}."


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
