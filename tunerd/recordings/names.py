"""The key that a file's name gives."""

import re
import unicodedata
from pathlib import Path

from tunerd.notes import parse_note

# A note stands apart from other words, but may be followed by a layer or take, as in `A4v8`.
_NOTE = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-G]))"
    r"(?i:([a-g])(?:[ _-]?(sharp|flat)[ _-]?|([#♯sb♭]))?(\d)(?![\d]))"
)
_SIGNS = {"sharp": "#", "s": "#", "flat": "b"}


def key_from_name(path: Path | str) -> int | None:
    """The key in a name like `Bb3.wav`, `Piano.ff.Db4.aiff` or `as4.mp3` (A sharp).

    None if it names no key, or several.
    """
    stem = unicodedata.normalize("NFKC", Path(path).stem)
    keys = set()
    for letter, word, sign, octave in _NOTE.findall(stem):
        accidental = (word or sign).lower()
        try:
            keys.add(parse_note(letter + _SIGNS.get(accidental, accidental) + octave))
        except ValueError:
            continue
    return keys.pop() if len(keys) == 1 else None
