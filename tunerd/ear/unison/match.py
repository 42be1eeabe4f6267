"""Where the string that turns is: the shift of its template that, with the others', fits best."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tunerd.ear.spectrum import CENTS_PER_LOG, Floats, Samples
from tunerd.ear.unison.bands import Bands, Signals, cut_bands, levers_cents, partial_cents, phasors
from tunerd.ear.unison.templates import Templates

# A dip can take the string back to where its template is from between two readings. A rise is
# held by the guard to much less.
_UNDER_CENTS = 25.0  # it is sought from this far under the lower of there and its last place,
_MOST_FALL_CENTS = 110.0
_OVER_CENTS = 45.0  # to this far above its last place
_EDGE_CENTS = 15.0  # a band goes this far beyond the others
_STEPS_TO_A_WIDTH = 8
_COST = 0.01  # of a template's level; without it two alike would cancel and explain anything
# Evidence is in nats. Each partial gives this much when what is left unexplained falls by 1/e.
_NATS = 2.0
_UNEXPLAINABLE = 0.03
_NOISY_LINES = 4
# A string that adds little to the fit is more likely on top of the others than silent elsewhere.
_OCCAM_NATS = 0.4
_FAINT = 0.25  # of the power that its template has; the room alone seldom takes away more
_FAINT_NATS = 0.4
_LEAP_NATS = 2.0  # against a place far from the last one,
_LEAP_CENTS = 20.0  # in full from this distance
_POSSIBLE_NATS = 6.0  # a place less likely than the best by more is ruled out
_RIVAL_NATS = 3.0  # one within this may be the true one
_LEAST_EXPLAINED = 0.4  # of a typical partial; below it the sound is not these strings


class Location(NamedTuple):
    cents: float
    sigma_cents: float  # two of these above `cents` cover the highest place that may be true
    own_share: float = 1.0  # of a typical partial: what the others alone leave, and it explains
    explained: float = 1.0  # and what both explain together


def locate(
    samples: Samples,
    rate_hz: float,
    templates: Templates,
    near_cents: float,
    *,
    since_strike_s: float,
    sharper_cents: float = 0.0,
) -> Location | None:
    """None if the sound is not of these strings.

    `sharper_cents` is how much sharper this strike began than that of the templates.
    """
    rest, lowest_cents = templates.rest, min(templates.alone.cents, near_cents) - _UNDER_CENTS
    low = max(lowest_cents, near_cents - _MOST_FALL_CENTS)
    high = max(near_cents + _OVER_CENTS, rest.highest_cents + _EDGE_CENTS)
    middle_hz = _own_hz(templates, templates.numbers > 0, np.array([(low + high) / 2]))[:, 0]
    bands = cut_bands(
        samples,
        rate_hz,
        templates.numbers,
        middle_hz,
        reach_cents=(high - low) / 2,
        since_strike_s=since_strike_s,
        sharp_start_cents=sharper_cents,
    )
    if bands is None:
        return None
    step_cents = float(bands.widths_cents.min()) / _STEPS_TO_A_WIDTH
    cents = np.arange(low, high, step_cents)
    nats, explained, own_shares = _weigh(bands, templates, cents, since_strike_s)
    nats -= _LEAP_NATS * np.minimum(np.abs(cents - near_cents) / _LEAP_CENTS, 1)
    best = nats.argmax()
    if explained[best] < _LEAST_EXPLAINED:
        return None
    return location_of(cents, nats)._replace(
        own_share=float(own_shares[best]), explained=float(explained[best])
    )


def _weigh(
    bands: Bands, templates: Templates, cents: Floats, since_strike_s: float
) -> tuple[Floats, Floats, Floats]:
    """For each place: the evidence for it, the share explained, and the string's part in that."""
    heard = np.isin(templates.numbers, bands.numbers)
    own, others = (
        _as_heard(template[heard], templates.times_s, bands, since_strike_s)
        for template in (templates.own, templates.others)
    )
    others_hz = (templates.others_hz[heard] - bands.hz)[:, None]
    own_energy, others_energy = ((np.abs(x) ** 2).sum(axis=1, keepdims=True) for x in (own, others))
    in_band = np.abs(others_hz) * bands.times_s[1] < 0.5
    own /= np.sqrt(own_energy)
    others *= phasors(others_hz * bands.times_s) * in_band / np.sqrt(others_energy)
    products = np.stack([own.conj() * bands.signals, own.conj() * others])
    with_own, overlap = bands.at_frequencies(
        products, _own_hz(templates, heard, cents) - bands.hz[:, None]
    )
    with_others = (others.conj() * bands.signals).sum(axis=1, keepdims=True) / (1 + _COST)
    novelty = np.maximum(1 + _COST - np.abs(overlap) ** 2 / (1 + _COST), _COST)
    explained = np.abs(with_others) ** 2 * (1 + _COST)
    own_power = np.abs((with_own - overlap * with_others) / novelty) ** 2
    explained = explained + own_power * novelty
    faintness = np.log(_FAINT / (own_power * (1 + others_energy / own_energy) + _FAINT / 30))
    floors = _UNEXPLAINABLE + _NOISY_LINES * bands.noise[:, None]
    misfit = np.maximum(1, explained.max(axis=1, keepdims=True)) - explained + floors
    against = (
        _NATS * np.log(misfit) + _OCCAM_NATS * np.log(novelty) + _FAINT_NATS * faintness.clip(0)
    )
    weights = 1 / floors[:, 0] / (1 / floors).sum()
    return -against.sum(axis=0), weights @ explained, weights @ (own_power * novelty)


def location_of(cents: Floats, nats: Floats) -> Location:
    """The mean of the likely places. If lines may have been swapped, it is no surer than that."""
    below_best = nats.max() - nats
    odds = np.exp(-below_best) * (below_best < _POSSIBLE_NATS)
    mean = float(odds @ cents / odds.sum())
    variance = odds @ (cents - mean) ** 2 / odds.sum() + (cents[1] - cents[0]) ** 2 / 12
    highest_cents = cents[below_best < _RIVAL_NATS].max()
    return Location(mean, max(math.sqrt(variance), float(highest_cents - mean) / 2))


def _own_hz(templates: Templates, which: NDArray[np.bool_], cents: Floats) -> Floats:
    """(partials, cents): the string's partials at these pitches."""
    levers = levers_cents(templates.numbers[which], templates.alone.b)
    moved = partial_cents(levers, cents - templates.alone.cents, 0.0)
    hz: Floats = templates.own_hz[which, None] * np.exp(moved / CENTS_PER_LOG)
    return hz


def _as_heard(template: Signals, times_s: Floats, bands: Bands, since_strike_s: float) -> Signals:
    """The same stretch of the template, weighted as the bands are."""
    at = np.minimum((bands.times_s + since_strike_s) / times_s[1], len(times_s) - 1.001)
    before = at.astype(np.intp)
    part = template[:, before] + (template[:, before + 1] - template[:, before]) * (at - before)
    part *= bands.gains
    scaled: Signals = part.astype(np.complex64)
    return scaled
