"""Finds a string that stands apart from the rest of its unison, in a short stretch of sound."""

from typing import NamedTuple

import numpy as np

from tunerd.ear.fit import stretch
from tunerd.ear.spectrum import CENTS_PER_LOG, Samples, taper
from tunerd.ear.unison.bands import cut_bands, levers_cents, partial_cents
from tunerd.notes import cents_to_hz

BELOW_CENTS = 100.0  # how far from the others it is sought
ABOVE_CENTS = 40.0
_MOST_PARTIALS = 12
_TOP_HZ = 5000.0
_CLEAR_WIDTHS = 2.0  # nearer than this, the others' own lines reach it
_CLEAR_CENTS = 12.0  # and so do their false beats
_STEP_CENTS = 1.0
_NOISIEST = 0.02  # of a partial's energy, in one line
_NOISE_LINES = 3  # chance gives a line up to this many times the noise
_FEWEST_PARTIALS = 3
_LEAST_SHARE = 0.06  # of a typical partial; a string at rest has about a third
_LEAST_OTHERS = 0.25  # with less where the unison was, the sound is not of this key


class Rest(NamedTuple):
    """The unison as it stood before any of it was turned."""

    key: int
    lowest_cents: float
    highest_cents: float
    b: float


class Sighting(NamedTuple):
    cents: float | None  # None: the key sounds, and no string stands apart
    width_cents: float


def string_apart(samples: Samples, rate_hz: float, rest: Rest, since_s: float) -> Sighting | None:
    """None if the key does not sound. `since_s` is from the strike to the first sample."""
    low, high = rest.lowest_cents - BELOW_CENTS, rest.highest_cents + ABOVE_CENTS
    middle = (low + high) / 2
    # Higher partials lie closer together than the search is wide.
    numbers = np.arange(1.0, min(_MOST_PARTIALS, CENTS_PER_LOG // (high - low)) + 1)
    hz = cents_to_hz(rest.key, middle) * stretch(numbers, rest.b * 2 ** ((high - low) / 4800))
    wanted = hz < min(_TOP_HZ, 0.45 * rate_hz)
    bands = cut_bands(
        samples,
        rate_hz,
        numbers[wanted],
        hz[wanted],
        reach_cents=high - middle,
        since_strike_s=since_s,
    )
    if bands is None:
        return None
    cents = np.arange(low, high, _STEP_CENTS)
    moved = partial_cents(levers_cents(bands.numbers, rest.b), cents - middle, 0.0)
    window = taper(len(bands.times_s), 0.5, 0.5)
    signals = bands.signals * window
    signals /= np.linalg.norm(signals, axis=1, keepdims=True) * np.sqrt(len(window))
    spectra = bands.at_frequencies(
        signals[None], bands.hz[:, None] * np.expm1(moved / CENTS_PER_LOG)
    )
    shares = np.maximum(np.abs(spectra[0]) ** 2 - _NOISE_LINES * bands.noise[:, None], 0)
    away_cents = np.maximum(rest.lowest_cents - cents, cents - rest.highest_cents)
    clear = bands.noise < _NOISIEST
    if not clear.any() or np.median(shares[clear].max(axis=1)) < _LEAST_OTHERS / 2:
        return None

    widths_cents = CENTS_PER_LOG / (bands.hz * bands.times_s[-1])
    counts = (
        away_cents > np.maximum(_CLEAR_WIDTHS * widths_cents, _CLEAR_CENTS)[:, None]
    ).T & clear
    # A mean of logarithms is not swayed by a phantom or a sympathetic string in one partial.
    logs = np.log(shares.T + _LEAST_SHARE / 4)
    typical = np.exp((logs * counts).sum(axis=1) / np.maximum(counts.sum(axis=1), 1))
    typical *= counts.sum(axis=1) >= min(_FEWEST_PARTIALS, max(2, clear.sum()))
    width_cents = float(np.median(widths_cents[clear]))
    if typical.max() >= _LEAST_SHARE:
        # Few partials reach a place near the others, so its pitch is where most of them agree.
        votes = (np.log1p(shares.T / _LEAST_SHARE) * counts).sum(axis=1) * (typical >= _LEAST_SHARE)
        best = int(votes.argmax())
        power = shares[counts[best]].sum(axis=0) * (np.abs(cents - cents[best]) < width_cents)
        near = np.maximum(power - power.max() / 2, 0)
        return Sighting(float(near @ cents / near.sum()), width_cents)
    stands = np.median(shares[clear][:, away_cents < _CLEAR_CENTS].max(axis=1)) > _LEAST_OTHERS / 2
    return Sighting(None, width_cents) if stands else None
