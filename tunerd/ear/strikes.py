"""What the spectrum after an onset holds: the expected string, another key, or neither."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tunerd.ear.comb import Comb, CombSearch
from tunerd.ear.fit import stretch
from tunerd.ear.lone_line import lone_line
from tunerd.ear.neural.strike import LOWEST_KEY
from tunerd.ear.spectrum import TINY_POWER, Spectrum
from tunerd.ear.voice import Voice
from tunerd.ear.whine import on_whine
from tunerd.notes import cents_to_hz, hz_to_cents, ratio_cents, typical_b
from tunerd.tones import band_hz

Range = tuple[float, float]  # where the string's first partial can be, in cents

# How much of the new peaks a comb must account for.
_FAIR_SHARE = 0.35  # to be the string at all
_OTHER_SHARE = 0.6  # to be named as another key
_CLEAR_SHARE = 0.7  # to need no second look
_ALONE_SHARE = 0.85  # to need no search for a better one
# Such a comb also has little below it and a full set of odd partials, or it is an octave out.
_ALONE_BELOW = 0.3
_ALONE_ODD_SHARE = 0.4
_OTHER_BELOW = 2.0
_WHOLE_SHARE = 0.45  # of its teeth, up to the last, meet a peak
_FEWEST_BY_SHARE = 4  # partials; fewer need the clear share, or else a lead over all other lines
_LEAD = 4.0  # in power
_KNOWN_LEAD = 1.4  # with partials spaced as the string's are; a knock wakes all strings about alike
_KNOWN_B_RATIO = 1.25
_OWN_LINES = 0.008  # of its frequency: a peak this near a partial belongs to it
_SAME_LINE_CENTS = 15.0
_THUMP_HZ = np.geomspace(150, 1500, 12)
_THUMP_RISE = 5.0  # in power, over the noise before
_FEWEST_FOR_B = 3  # partials
_LEAST_STIFFNESS = 1 / 6  # of the typical B
_BELOW_STRING = 0.45  # of the first partial; lower down, the thump is louder than a top note


@dataclass(frozen=True, slots=True)
class Verdict:
    """At most one of `string` and `other` is a comb."""

    thump: float  # the power of the noise between the partials
    hammered: bool  # that noise is new; a hammer shakes the whole case, and a tone does not
    trace: float  # the power of the best set of new lines in the string's range, however poor
    string: Comb | None = None
    other: Comb | None = None
    stiff: bool = False  # the string's partials are not harmonic
    clear: bool = False  # it could hardly be anything but the string, so one look is enough


def judge(
    after: Spectrum,
    background: Spectrum,
    voice: Voice,
    range_cents: Range,
    step_rates_hz: Sequence[float],
) -> Verdict:
    """Look at what is new in the spectrum that follows an onset, but for the motor's whine."""
    key, b_model = voice.key, voice.b_model
    floor = after.floor_at(_THUMP_HZ)
    hammered = bool(np.median(floor / background.floor_at(_THUMP_HZ)) > _THUMP_RISE)
    deaf = _with_tones(background, key, range_cents)
    if step_rates_hz and key >= LOWEST_KEY:
        _add_whine(deaf, step_rates_hz, cents_to_hz(key, range_cents[1]))
    search = CombSearch(after, deaf)
    lone = lone_line(after, deaf, voice, range_cents)
    comb = search.near(key, *range_cents)
    if lone and comb and abs(ratio_cents(comb.f1_hz / lone.f1_hz)) > _SAME_LINE_CENTS:
        comb = lone  # a fainter line has won by chance meetings with strings in sympathy
    heard = float(np.median(floor)), hammered, float(comb.power.sum()) if comb else 0.0
    if comb and comb.is_note and _stands_out(comb, after, deaf, voice):
        rival = None if _is_alone(comb) else search.anywhere()
        if not (rival and rival.outranks(comb)):
            # A gliding voice can meet a stiff comb with a few high partials and none between.
            whole = len(comb.numbers) > _WHOLE_SHARE * comb.numbers[-1]
            stiff = _is_stiff(comb, b_model)
            clear = stiff and whole and comb.share > _CLEAR_SHARE
            return Verdict(*heard, string=comb, stiff=stiff, clear=clear)
    if lone:
        return Verdict(*heard, string=lone, stiff=True)
    rival = (CombSearch(after, background) if hammered else search).anywhere()
    if (
        rival
        and rival.is_note
        and rival.share > _OTHER_SHARE
        and rival.share_below < _OTHER_BELOW
        and _is_stiff(rival, typical_b(rival.key))
        and not range_cents[0] < hz_to_cents(key, rival.f1_hz) < range_cents[1]
    ):
        return Verdict(*heard, other=rival)
    return Verdict(*heard)


def _stands_out(comb: Comb, after: Spectrum, background: Spectrum, voice: Voice) -> bool:
    """Any knock wakes all the undamped strings. One that was struck is louder than the rest."""
    enough_share = _CLEAR_SHARE if len(comb.numbers) < _FEWEST_BY_SHARE else _FAIR_SHARE
    if comb.share > enough_share:
        return True
    is_known = voice.key >= LOWEST_KEY and (voice.knows(comb) or _has_b_of(comb, voice.b_model))
    return _lead(comb, after, background) > (_KNOWN_LEAD if is_known else _LEAD)


def _has_b_of(comb: Comb, b_model: float) -> bool:
    """Whether its first two partials are as far apart as a string of about this B has them."""
    if comb.numbers[:2].tolist() != [1, 2]:
        return False
    low, high = (stretch(comb.numbers[1:2], b_model * _KNOWN_B_RATIO**side) for side in (-1, 1))
    return bool(low[0] < comb.hz[1] / comb.hz[0] < high[0])


def _lead(comb: Comb, after: Spectrum, background: Spectrum) -> float:
    """The power of the comb's strongest partial over that of the strongest other new line."""
    hz, power, _ = after.peaks(background)
    apart_hz = np.abs(hz[:, None] - comb.hz).min(axis=1)
    others = (hz > _BELOW_STRING * comb.f1_hz) & (
        apart_hz > _OWN_LINES * hz + 3 * after.resolution_hz
    )
    return float(comb.power.max() / power[others].max(initial=TINY_POWER))


def _is_alone(comb: Comb) -> bool:
    return (
        comb.share > _ALONE_SHARE
        and comb.share_below < _ALONE_BELOW
        and comb.odd_share > _ALONE_ODD_SHARE
    )


def _with_tones(background: Spectrum, key: int, range_cents: Range) -> Spectrum:
    """As if tunerd's own tones had been sounding at full scale, so that they are never new.

    The string's own range is spared, as one that was let down by semitones can lie in their band.
    """
    low, high = (round(hz / background.bin_hz) for hz in band_hz(key))
    own = slice(*(round(cents_to_hz(key, cents) / background.bin_hz) for cents in range_cents))
    deaf = copy.copy(background)
    deaf.power = background.power.copy()
    deaf.power[low : high + 1] = 1.0
    deaf.power[own] = background.power[own]
    return deaf


def _add_whine(deaf: Spectrum, step_rates_hz: Sequence[float], above_hz: float) -> None:
    """Beside a treble string's few partials, one line of the whine would pass for another."""
    first = math.ceil(above_hz / deaf.bin_hz)
    hz = np.arange(first, len(deaf.power), dtype=np.float64) * deaf.bin_hz
    deaf.power[first:][on_whine(hz, step_rates_hz, deaf.resolution_hz)] = 1.0


def _is_stiff(comb: Comb, b_model: float) -> bool:
    """Voices, hum and most instruments are harmonic; piano wire never is."""
    typical = min(b_model, typical_b(comb.key))
    return len(comb.numbers) < _FEWEST_FOR_B or comb.fit(b_model)[1] > _LEAST_STIFFNESS * typical
