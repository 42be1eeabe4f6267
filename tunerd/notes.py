"""Keys, cents and stiff-string partials: the words that everything else uses.

A key is its MIDI number (A0 = 21, A4 = 69). `cents` is always the first partial against equal
temperament at A4 = 440 Hz.
"""

import math
import re
import unicodedata
from typing import NamedTuple

A0, F3, A4, F4, C6, C7, C8 = 21, 53, 69, 65, 84, 96, 108
LOWEST_KEY, HIGHEST_KEY = 12, C8
COMPASSES = {85: range(A0, 106), 88: range(A0, C8 + 1), 97: range(LOWEST_KEY, C8 + 1)}
PITCH_CLASSES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")

_NOTE = re.compile(r"([a-g])\s*([#♯b♭]?)\s*(\d)")
_ACCIDENTALS = {"": 0, "#": 1, "♯": 1, "b": -1, "♭": -1}


class StringId(NamedTuple):
    """One string: its key, and its place in the unison counted from 1 on the bass side."""

    key: int
    string: int

    def __str__(self) -> str:
        return f"{note_name(self.key)}/{self.string}"


def note_name(key: int) -> str:
    """The key's name with a sharp, such as `A#4`."""
    return f"{PITCH_CLASSES[key % 12]}{key // 12 - 1}"


def parse_note(text: str) -> int:
    """The key named by `A#4`, `Bb4` or `a♯4`. Raises ValueError for anything else."""
    match = _NOTE.fullmatch(unicodedata.normalize("NFKC", text).strip().lower())
    if not match:
        raise ValueError(
            f"{text[:60]!r} is not a note; write it like A4, C#5 or Bb2, "
            "with the English letters A to G and middle C as C4"
        )
    letter, accidental, octave = match.groups()
    key = PITCH_CLASSES.index(letter.upper()) + _ACCIDENTALS[accidental] + 12 * (int(octave) + 1)
    if not LOWEST_KEY <= key <= HIGHEST_KEY:
        raise ValueError(f"{text!r} is not on a piano; keys run from C0 to C8")
    return key


def parse_keys(text: str) -> list[int]:
    """The keys, ascending, of `A4`, `F3-A4` or a list such as `A2,F3-A4`."""
    keys: set[int] = set()
    for part in text.split(","):
        ends = [parse_note(end) for end in re.split(r"[-–]", part, maxsplit=1)]
        keys.update(range(min(ends), max(ends) + 1))
    return sorted(keys)


def ratio_cents(ratio: float) -> float:
    """A frequency ratio as an interval in cents."""
    return 1200 * math.log2(ratio)


def cents_to_hz(key: int, cents: float = 0.0) -> float:
    """The first partial of a string that stands at `cents`."""
    return 440 * math.pow(2, (key - A4) / 12 + cents / 1200)


def hz_to_cents(key: int, f1_hz: float) -> float:
    """Where a first partial stands against the key's equal-tempered pitch."""
    return ratio_cents(f1_hz / cents_to_hz(key))


def nearest_key(f1_hz: float) -> int:
    """The key whose equal-tempered pitch is closest."""
    return A4 + round(ratio_cents(f1_hz / 440) / 100)


def f0_from_f1(f1_hz: float, b: float) -> float:
    """The flexible string's fundamental."""
    return f1_hz / math.sqrt(1 + b)


def partial_hz(f0_hz: float, b: float, partial: int) -> float:
    """A stiff string's partial: f_k = k f0 sqrt(1 + B k²)."""
    return partial * f0_hz * math.sqrt(1 + b * partial**2)


def typical_b(key: int) -> float:
    """Inharmonicity of a typical piano (Rigaud, David and Daudet 2013)."""
    return math.exp(-0.085 * key - 5.8) + math.exp(0.0926 * key - 13.64)
