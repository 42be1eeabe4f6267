"""Takes one strike apart, while the string that turns is let down clear of the others.

Each string repeats its own pattern of decay and beats at every strike. So the two sounds that are
parted here can be found again later, even on top of each other.
"""

import math
from dataclasses import dataclass

import numpy as np

from tunerd.ear.comb import CombSearch
from tunerd.ear.estimate import Estimate
from tunerd.ear.fit import stretch
from tunerd.ear.neural.strike import LOWEST_MEASURED_KEY, measure_by_network
from tunerd.ear.sharp_start import TYPICAL_CENTS
from tunerd.ear.spectrum import CENTS_PER_LOG, Floats, Samples, Spectrum, fast_size
from tunerd.ear.still_strike import StillPart, measure_still
from tunerd.ear.unison.apart import Rest
from tunerd.ear.unison.bands import Signals, envelopes_of, mix_down
from tunerd.ear.voice import Voice
from tunerd.notes import cents_to_hz

CLEAR_CENTS = 14.0  # the least distance from the others at which a string can be parted from them
_NUMBERS = np.arange(1.0, 25.0)
_MOST_PARTIALS = 10
_HIGHEST_NUMBER = 16
_OWN_CENTS = 6.5  # either side of a string; its false beat is within this
_OWN_HZ = 2.5  # and at least this, for its decay
_SLOPE = 0.4  # of the above: the width of a mask's edge
_FOUND_WITHIN_CENTS = 8.0
_PADDING_S = 0.5  # a narrow filter rings, and the attack must not wrap round onto the note's end
_NAMING_S = 0.5
_SPLIT_SLOPE_CENTS = 0.5  # about the width of a line
_HAMMER_S = 0.015
_MEASURED_S = 1.4  # later on, the second polarisation would stand for the string


@dataclass(frozen=True, slots=True)
class Templates:
    """Arrays are (partials,) or (partials, times). Each sound is mixed down from its own `hz`."""

    alone: Estimate  # the string that turns, measured with the others filtered out
    rest: Rest
    numbers: Floats
    times_s: Floats
    own_hz: Floats
    own: Signals
    others_hz: Floats
    others: Signals  # (2, partials, times): the lower half of their sound, and the upper
    shifts_cents: tuple[float, float] = (0.0, 0.0)  # how far each half has moved since


def take_templates(samples: Samples, rate_hz: float, rest: Rest, cents: float) -> Templates | None:
    """From a still strike, with the string near `cents`. None if it cannot be measured there."""
    alone = _measure_alone(_without_others(samples, rate_hz, rest, cents), rate_hz, rest, cents)
    if alone is None or abs(alone.cents - cents) > _FOUND_WITHIN_CENTS:
        return None
    # The others' next partial down must stay clear of this string's.
    highest = min(_HIGHEST_NUMBER, CENTS_PER_LOG / (rest.highest_cents - alone.cents + CLEAR_CENTS))
    usable = [one for one in alone.partials if one.number <= highest]
    # A partial places the string the better, the higher and the louder it is.
    usable.sort(key=lambda one: one.level_db + 20 * math.log10(one.number))
    partials = sorted(usable[-_MOST_PARTIALS:])
    if not partials:
        return None
    numbers, own_hz, _ = np.array(partials).T
    middle = (rest.lowest_cents + rest.highest_cents) / 2
    b = alone.b * 2 ** ((alone.cents - middle) / 600)
    others_hz = own_hz * 2 ** ((middle - alone.cents) / 1200)
    others_hz *= stretch(numbers, b) / stretch(numbers, alone.b)
    half_gap_hz = own_hz * ((rest.lowest_cents - alone.cents) / 2 / CENTS_PER_LOG)
    margin_hz = np.minimum(np.maximum(own_hz * _OWN_CENTS / CENTS_PER_LOG, _OWN_HZ), half_gap_hz)
    spread_hz = others_hz * ((rest.highest_cents - middle) / CENTS_PER_LOG)
    reach_hz = np.concatenate([margin_hz, margin_hz + spread_hz]) * (1 + _SLOPE / 2)
    times_s, signals, noise = mix_down(
        np.pad(samples, (0, round(_PADDING_S * rate_hz))),
        rate_hz,
        np.concatenate([own_hz, others_hz]),
        reach_hz,
        fineness=4,
    )
    heard = times_s < len(samples) / rate_hz
    times_s, (own, others) = times_s[heard], np.split(signals[:, heard], 2)
    band_noise = (2 * noise * reach_hz)[len(own) :, None]
    halves = _halved(others, times_s, others_hz, band_noise)
    return Templates(alone, rest, numbers, times_s, own_hz, own, others_hz, halves)


def _halved(others: Signals, times_s: Floats, hz: Floats, noise: Floats) -> Signals:
    """Split at the middle of its power, which lies between two strings, so that each can move."""
    level = np.sqrt(envelopes_of(np.abs(others) ** 2, times_s, noise) + noise)
    size = fast_size(2 * len(times_s))
    spectra = np.fft.fft(others / level, size)
    cents = np.fft.fftfreq(size, times_s[1]) / hz[:, None] * CENTS_PER_LOG
    order = cents.ravel().argsort()
    summed = np.cumsum(np.abs(spectra.ravel()[order]) ** 2)
    middle = cents.ravel()[order[summed.searchsorted(summed[-1] / 2)]]
    is_lower = np.clip(0.5 + (middle - cents) / _SPLIT_SLOPE_CENTS, 0, 1)
    lower = np.fft.ifft(spectra * is_lower)[:, : len(times_s)] * level
    return np.stack([lower, others - lower]).astype(np.complex64)


def _without_others(samples: Samples, rate_hz: float, rest: Rest, cents: float) -> Samples:
    size, half_gap = fast_size(1.2 * len(samples)), (rest.lowest_cents - cents) / 2
    hz = np.fft.rfftfreq(size, 1 / rate_hz)
    ratios = stretch(_NUMBERS, rest.b)
    lows_hz = cents_to_hz(rest.key, rest.lowest_cents - half_gap) * ratios
    highs_hz = cents_to_hz(rest.key, rest.highest_cents + half_gap) * ratios
    slopes_hz = lows_hz * (_SLOPE * half_gap / CENTS_PER_LOG)
    corners = np.stack([lows_hz - slopes_hz, lows_hz + slopes_hz, highs_hz - slopes_hz, highs_hz])
    passed = np.interp(hz, np.maximum.accumulate(corners.T.ravel()), [1, 0, 0, 1] * len(ratios))
    spectrum = np.fft.rfft(samples, size) * passed
    return np.fft.irfft(spectrum, size)[: len(samples)].astype(np.float32)


def _measure_alone(samples: Samples, rate_hz: float, rest: Rest, cents: float) -> Estimate | None:
    opening = Spectrum(samples[: round(_NAMING_S * rate_hz)], rate_hz, rise=0.15)
    comb = CombSearch(opening).near(rest.key, cents - CLEAR_CENTS, cents + CLEAR_CENTS)
    if comb is None:
        return None
    series, cents = Voice(rest.key, rest.b, rate_hz).series_of(comb)
    sound = samples[round(_HAMMER_S * rate_hz) : round(_MEASURED_S * rate_hz)]
    silence = Spectrum(np.zeros(len(sound) // 4, np.float32), rate_hz)
    part = StillPart(sound, rate_hz, _HAMMER_S, series, cents, silence, TYPICAL_CENTS)
    still = measure_by_network(part, rest.b) if rest.key >= LOWEST_MEASURED_KEY else None
    still = still or measure_still(part, rest.b)
    return still.estimate if still else None
