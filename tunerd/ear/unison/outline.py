"""A first look at a strike: its B, and how its power is spread over cents.

A string's line stands at the same number of cents in every partial, so the right B is the one at
which the partials' spectra coincide.
"""

from typing import NamedTuple

import numpy as np

from tunerd.ear.fit import stretch
from tunerd.ear.sharp_start import TYPICAL_CENTS
from tunerd.ear.spectrum import CENTS_PER_LOG, HIGHEST_HZ, Floats, Samples
from tunerd.ear.unison.bands import Bands, cut_bands, levers_cents, partial_cents
from tunerd.notes import cents_to_hz, typical_b

REACH_CENTS = 65.0  # either way from the pitch that the key seems to have
_STEP_CENTS = 0.4  # under half the width of the sharpest line
_MOST_PARTIALS = 16
_THIN_BELOW_HZ = 100.0  # under this pitch the lowest partials part nothing,
_LOWEST_BASS_PARTIAL = 6  # and they are taken from this one up
_TOP_HZ = 7000.0  # above this a medium strike leaves little but the first two partials
_B_SHARES = (-0.8, 2.0)  # how far off the given B may be; a comb over several strings misjudges it
_B_COST = 0.1  # of the partials' agreement, for a B that is off by a factor of e
_B_OFF_TYPICAL = 3.0  # a B that is given further than this factor from the usual is not believed
_CUTS = 3
_TILTS = np.linspace(-1, 1, 5)  # shares of what a string's tension does to its B
_FEWEST_PARTIALS = 4  # for a first look at B
_REFIT_B_SHARE = 0.1  # with B this far off, the bands are cut again
_STRAY = 0.03  # of a partial's highest peak: a line in one partial alone counts for little more
_SHARP_CENTS = 2.0  # a partial that parts lines this close has a full say,
_QUIET = 0.003  # and so has one with no more noise than this in a line


class Outline(NamedTuple):
    bands: Bands
    weights: Floats  # how much each of their partials tells
    b: float
    cents: Floats
    power: Floats  # at those cents, in a typical partial; its peak is 1


def outline_of(
    samples: Samples, rate_hz: float, key: int, cents: float, b: float
) -> Outline | None:
    """`cents` and `b` are the key's, roughly. None if no partial stands out."""
    outline, usual_b = None, typical_b(key)
    b = min(max(b, usual_b / _B_OFF_TYPICAL), usual_b * _B_OFF_TYPICAL)
    for cut in range(_CUTS):
        numbers, hz = _partials_to_hear(cents_to_hz(key, cents), b, rate_hz)
        if cut == 0:  # a wrong B takes high partials out of their bands
            count = max(_FEWEST_PARTIALS, (levers_cents(numbers, b) < REACH_CENTS / 2).sum())
            is_whole, numbers, hz = count >= len(hz), numbers[:count], hz[:count]
        bands = cut_bands(
            samples, rate_hz, numbers, hz, reach_cents=REACH_CENTS, sharp_start_cents=TYPICAL_CENTS
        )
        if bands is None:
            continue
        outline = _lined_up(bands, cents, b)
        if (cut or is_whole) and abs(outline.b / b - 1) < _REFIT_B_SHARE:
            break
        cents, b = float(outline.cents[outline.power.argmax()]), outline.b
    return outline


def _partials_to_hear(f1_hz: float, b: float, rate_hz: float) -> tuple[Floats, Floats]:
    """Their numbers and frequencies."""
    first = _LOWEST_BASS_PARTIAL if f1_hz < _THIN_BELOW_HZ else 1
    numbers = np.arange(float(first), first + _MOST_PARTIALS)
    hz = f1_hz * stretch(numbers, b)
    wanted = ((hz < _TOP_HZ) | (numbers <= 2)) & (hz < min(HIGHEST_HZ, 0.46 * rate_hz))
    wanted[0] = True
    return numbers[wanted], hz[wanted]


def _lined_up(bands: Bands, middle_cents: float, b: float) -> Outline:
    cents, levers = (
        np.arange(-REACH_CENTS, REACH_CENTS, _STEP_CENTS),
        levers_cents(bands.numbers, b),
    )
    hz = bands.hz[:, None] * np.expm1(partial_cents(levers, cents, 0.0) / CENTS_PER_LOG)
    spectra = np.abs(bands.at_frequencies((bands.signals * bands.windows)[None], hz)[0])
    spectra = np.maximum(spectra - np.median(spectra, axis=1, keepdims=True), 1e-9)
    patterns = spectra / np.linalg.norm(spectra, axis=1, keepdims=True)

    # The sharpest partials place a line, so a change of B turns the pattern about them.
    weights = np.maximum(bands.widths_cents, _SHARP_CENTS) ** -2 / (_QUIET + bands.noise)
    pivot = float(weights @ levers / weights.sum())
    turned = levers - pivot
    shares = np.arange(*_B_SHARES, _STEP_CENTS / max(float(turned.std()), 1.0))
    steps = np.rint(shares[:, None] * turned / _STEP_CENTS).astype(np.intp)
    padded = np.pad(patterns, ((0, 0), (len(cents), len(cents))), constant_values=1e-9)
    rolled = np.lib.stride_tricks.sliding_window_view(padded, len(cents), axis=1)
    steps = steps.clip(-len(cents), len(cents)) + len(cents)
    tried = rolled[np.arange(len(levers)), steps]
    best = ((tried.sum(axis=1) ** 2).sum(axis=1) * (1 - _B_COST * np.log1p(shares) ** 2)).argmax()

    # A string far from the loudest may differ in more than tension, and then B does not follow it.
    places = np.arange(len(cents))
    tilts = 2 * turned[:, None] * (places - tried[best].sum(axis=0).argmax()) / CENTS_PER_LOG
    beside = np.rint(places + np.multiply.outer(_TILTS, tilts)).astype(np.intp)
    lined_up = tried[best, np.arange(len(levers))[:, None], beside.clip(0, len(cents) - 1)]

    # A mean of logarithms is not swayed by a phantom or a sympathetic string in one partial.
    powers = (lined_up.max(axis=0) / patterns.max(axis=1, keepdims=True)) ** 2
    typical = np.exp(weights @ np.log(powers + _STRAY) / weights.sum())
    typical -= typical.min() - 1e-9
    return Outline(
        bands,
        weights,
        b * (1 + float(shares[best])),
        middle_cents + cents - shares[best] * pivot,
        typical / typical.max(),
    )
