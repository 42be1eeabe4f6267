"""Decides what a sudden sound was: the expected string, another key, a knock, or the room."""

import math
from dataclasses import dataclass

import numpy as np

from tunerd.ear.comb import NUMBERS, Comb, CombSearch
from tunerd.ear.fit import stretch
from tunerd.ear.note import RANGE_CENTS
from tunerd.ear.spectrum import Floats, Samples, Spectrum
from tunerd.notes import hz_to_cents, typical_b

_CLEAR_SHARE, _FAIR_SHARE = 0.7, 0.35


@dataclass(frozen=True, slots=True)
class Verdict:
    """At most one of `string` and `other` is a comb."""

    string: Comb | None = None
    other: Comb | None = None
    clear: bool = False  # nothing else began with the string, so one look is enough


def judge(after: Spectrum, background: Spectrum | None, key: int, b_model: float) -> Verdict:
    """Look at what is new in the spectrum that follows an onset."""
    search = CombSearch(after, background)
    comb = search.near(key, *RANGE_CENTS)
    if comb and not (comb.is_note and _is_stiff(comb, b_model)):
        comb = None
    if comb and comb.share > 0.9 and comb.share_below < 0.1:
        return Verdict(comb, clear=True)
    rival = search.anywhere()
    if comb and not (rival and rival.outranks(comb)) and comb.share > _FAIR_SHARE:
        return Verdict(comb, clear=comb.share > _CLEAR_SHARE)
    if rival and rival.is_note and rival.share > 0.6:
        is_far = not RANGE_CENTS[0] < hz_to_cents(key, rival.f1_hz) < RANGE_CENTS[1]
        if is_far and _is_stiff(rival, typical_b(rival.key)):
            return Verdict(other=rival)
    return Verdict()


def _is_stiff(comb: Comb, b_model: float) -> bool:
    """Voices, hum and most instruments are harmonic; piano wire never is."""
    typical = min(b_model, typical_b(comb.key))
    if 866 * typical * comb.numbers[-1] ** 2 < 8 or len(comb.numbers) < 3:
        return True  # too few partials to tell
    return comb.b > typical / 3 or comb.fit(b_model)[1] > typical / 6


def ringing_partials_hz(before: Spectrum, key: int, b_model: float) -> Floats | None:
    """The partials of a string of this key, if one was plainly sounding before the onset."""
    comb = CombSearch(before).near(key, *RANGE_CENTS)
    if comb and comb.is_note and len(comb.numbers) >= 5 and comb.b > 0 and comb.share > 0.6:
        f1_hz, b = comb.fit(b_model)
        return f1_hz * stretch(NUMBERS, b)
    return None


def dies_away(samples: Samples, rate_hz: float, comb: Comb, *, turning: bool) -> bool:
    """Whether the comb's partials are weaker in the later half, and still there."""
    half = len(samples) // 2
    early, late = (Spectrum(part, rate_hz) for part in (samples[:half], samples[half : 2 * half]))
    hz = comb.hz[:, None] * (1 + np.linspace(-1, 1, 9) * (0.012 if turning else 0.002))
    falls_db = 10 * np.log10(early.power_at(hz).max(axis=1) / late.power_at(hz).max(axis=1))
    fall_db_per_s = float(np.median(falls_db)) * rate_hz / half
    scale = math.pow(comb.f1_hz / 440, 0.6)
    return 2 * scale < fall_db_per_s < 60 + 150 * scale


def is_knock(samples: Samples) -> bool:
    """Whether a third of a second of sound is nearly all in its first part."""
    part = len(samples) // 5
    first, last = samples[:part], samples[-2 * part :]
    return bool(first.var() > 40 * last.var())
