"""Historical temperaments, each built from the tempering of its twelve fifths."""

from itertools import accumulate

from tunerd.config.temperament import TemperamentSettings
from tunerd.notes import PITCH_CLASSES, ratio_cents

_PURE_FIFTH = ratio_cents(3 / 2)
_PYTHAGOREAN = 12 * _PURE_FIFTH - 8400
_SYNTONIC = ratio_cents(81 / 80)
_SCHISMA = _PYTHAGOREAN - _SYNTONIC

# How much narrower than pure the fifth above each note is. Those not named are pure, but for
# G#-Eb, which takes what is left.
_CIRCLE = ("D#", "A#", "F", "C", "G", "D", "A", "E", "B", "F#", "C#")


def _narrow(notes: str, cents: float) -> dict[str, float]:
    return dict.fromkeys(notes.split(), cents)


_NARROWING = {
    "equal": dict.fromkeys(_CIRCLE, _PYTHAGOREAN / 12),
    "bach-lehman": _narrow("F C G D A", _PYTHAGOREAN / 6)
    | _narrow("C# D#", _PYTHAGOREAN / 12)
    | _narrow("A#", -_PYTHAGOREAN / 12),
    "werckmeister3": _narrow("C G D B", _PYTHAGOREAN / 4),
    "kirnberger3": _narrow("C G D A", _SYNTONIC / 4) | _narrow("F#", _SCHISMA),
    "vallotti": _narrow("F C G D A E", _PYTHAGOREAN / 6),
    # Young's second temperament (1800), the one that tuning devices call Young.
    "young": _narrow("C G D A E B", _PYTHAGOREAN / 6),
    "meantone": dict.fromkeys(_CIRCLE, _SYNTONIC / 4),
    "pythagorean": {},
}


def _from_c(name: str) -> list[float]:
    steps = (_PURE_FIFTH - _NARROWING[name].get(note, 0) - 700 for note in _CIRCLE)
    offsets = dict(zip((*_CIRCLE, "G#"), accumulate(steps, initial=0.0), strict=True))
    return [offsets[note] for note in PITCH_CLASSES]


def offsets_cents(settings: TemperamentSettings) -> list[float]:
    """The offset from equal temperament of each pitch class from C, with A at 0."""
    from_root = settings.offsets_cents or _from_c(settings.name)
    root = PITCH_CLASSES.index(settings.root)
    at_a = from_root[(9 - root) % 12]
    return [round(from_root[(note - root) % 12] - at_a, 9) + 0.0 for note in range(12)]
