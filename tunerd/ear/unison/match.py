"""Where the string that turns is: the shift of its template that, with the others', fits best."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tunerd.ear.spectrum import CENTS_PER_LOG, TINY_POWER, Floats, Samples
from tunerd.ear.unison.bands import Bands, Signals, cut_bands, levers_cents, partial_cents, phasors
from tunerd.ear.unison.templates import Templates

# A dip can take the string back to where its template is from between two readings.
_UNDER_CENTS = 25.0  # it is sought from this far under the lower of there and its last place,
_MOST_FALL_CENTS = 110.0
_OVER_CENTS = 45.0  # to this far above its last place, or as far as the motor can have raised it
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
# Blows and the frame move the other strings too. A few tenths of a cent put their high partials
# out of phase with the template, and the string that turns would be sent to make up for it.
_SHIFTS_CENTS = np.linspace(-1.2, 1.2, 13)  # tried since the last measurement
_SHIFT_CENTS = 0.2  # most are smaller than this,
_SHIFT_NATS = 1.0  # and their odds fall off as this power of their square
_PLACES_RETRIED = 80  # the likeliest, with those shifts
_POSSIBLE_NATS = 6.0  # a place less likely than the best by more is ruled out
_RIVAL_NATS = 3.0  # one within this may be the true one
_LEAST_EXPLAINED = 0.4  # of a typical partial; below it the sound is not these strings


class Location(NamedTuple):
    cents: float
    sigma_cents: float  # two of these above `cents` cover the highest place that may be true
    own_share: float = 1.0  # of a typical partial: what the others alone leave, and it explains
    explained: float = 1.0  # and what both explain together
    shifts_cents: tuple[float, float] = (0.0, 0.0)  # of the others, as in `Templates`


def locate(
    samples: Samples,
    rate_hz: float,
    templates: Templates,
    near_cents: float,
    *,
    since_strike_s: float,
    sharper_cents: float = 0.0,
    range_cents: tuple[float, float] | None = None,
    others_may_have_moved: bool = False,
) -> Location | None:
    """None if the sound is not of these strings.

    `sharper_cents` is how much sharper this strike began than that of the templates. Looking for
    the others anew needs a long stretch of sound, and takes several times the work.

    `range_cents` is where the motor can have taken the string. One that is sought anywhere else
    seems to lie on top of the others, and a pull that trusted that would go on too far.
    """
    rest, lowest_cents = templates.rest, min(templates.alone.cents, near_cents) - _UNDER_CENTS
    low = max(lowest_cents, near_cents - _MOST_FALL_CENTS)
    high = max(near_cents + _OVER_CENTS, rest.highest_cents + _EDGE_CENTS)
    least_cents = low
    if range_cents:
        least_cents, high = max(low, range_cents[0]), max(high, range_cents[1])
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
    cents = np.arange(least_cents, high, step_cents)
    leaps = _LEAP_NATS * np.minimum(np.abs(cents - near_cents) / _LEAP_CENTS, 1)
    weighed = _weigh(bands, templates, cents, np.zeros(1), since_strike_s)
    nats, tried, shifts_cents = weighed.nats[:, 0] - leaps, np.arange(len(cents)), np.zeros((1, 2))
    if others_may_have_moved:
        tried = np.argsort(-nats)[:_PLACES_RETRIED]
        weighed = _weigh(bands, templates, cents[tried], _SHIFTS_CENTS, since_strike_s)
        shifts_cents = np.array(list(product(_SHIFTS_CENTS, repeat=2)))
    odd = (np.log1p((shifts_cents / _SHIFT_CENTS) ** 2) * _SHIFT_NATS).sum(axis=1)
    joint = weighed.nats - leaps[tried, None] - odd
    best = np.unravel_index(joint.argmax(), joint.shape)
    if weighed.explained[best] < _LEAST_EXPLAINED:
        return None
    nats = np.full(len(cents), -np.inf)
    nats[tried] = np.logaddexp.reduce(joint, axis=1)
    odds = np.exp(joint - joint[best]).sum(axis=0)
    lower, upper = (templates.shifts_cents + odds @ shifts_cents / odds.sum()).tolist()
    return location_of(cents, nats)._replace(
        own_share=float(weighed.own_shares[best]),
        explained=float(weighed.explained[best]),
        shifts_cents=(lower, upper),
    )


class _Weighed(NamedTuple):
    """Each (places, pairs of shifts)."""

    nats: Floats  # the evidence
    explained: Floats
    own_shares: Floats


def _weigh(
    bands: Bands, templates: Templates, cents: Floats, shifts_cents: Floats, since_strike_s: float
) -> _Weighed:
    """With the string at each place, and each half of the others moved by each further shift."""
    heard, count = np.isin(templates.numbers, bands.numbers), len(shifts_cents)
    own, lower, upper = (
        _as_heard(template[heard], templates.times_s, bands, since_strike_s)
        for template in (templates.own, *templates.others)
    )
    own_energy = (np.abs(own) ** 2).sum(axis=1)[:, None, None]
    own /= np.sqrt(own_energy[:, 0])
    others_hz = templates.others_hz[heard, None]
    offsets_hz = others_hz - bands.hz[:, None]
    carrier = phasors(offsets_hz * bands.times_s) * (np.abs(offsets_hz) * bands.times_s[1] < 0.5)
    turns = (others_hz * (bands.times_s + since_strike_s) / CENTS_PER_LOG)[:, None]
    # From here on, arrays are (partials, places, pairs of shifts), or broadcast to that.
    lower, upper = (
        (half * carrier)[:, None] * phasors((moved + shifts_cents)[:, None] * turns)
        for half, moved in zip((lower, upper), templates.shifts_cents, strict=True)
    )
    halves = np.concatenate([lower, upper], axis=1)

    def paired(of_halves: Signals) -> Signals:
        """The sum of a lower and an upper half, for each pair."""
        sums: Signals = of_halves[..., :count, None] + of_halves[..., None, count:]
        return sums.reshape(*sums.shape[:2], -1)

    across = 2 * (lower @ upper.conj().transpose(0, 2, 1)).real.reshape(len(own), 1, -1)
    others_energy = paired((np.abs(halves) ** 2).sum(axis=2)[:, None]) + across + TINY_POWER
    scale = 1 / np.sqrt(others_energy)
    products = own.conj() * np.concatenate([bands.signals[None], halves.transpose(1, 0, 2)])
    own_hz = _own_hz(templates, heard, cents) - bands.hz[:, None]
    spectra = bands.at_frequencies(products, own_hz).transpose(1, 2, 0)
    with_own, overlap = spectra[..., :1], paired(spectra[..., 1:]) * scale
    with_others = paired(bands.signals[:, None] @ halves.conj().transpose(0, 2, 1))
    with_others *= scale / (1 + _COST)

    novelty = np.maximum(1 + _COST - np.abs(overlap) ** 2 / (1 + _COST), _COST)
    own_power = np.abs((with_own - overlap * with_others) / novelty) ** 2
    explained = np.abs(with_others) ** 2 * (1 + _COST) + own_power * novelty
    faintness = np.log(_FAINT / (own_power * (1 + others_energy / own_energy) + _FAINT / 30))
    floors = (_UNEXPLAINABLE + _NOISY_LINES * bands.noise).astype(np.float32)[:, None, None]
    misfit = np.maximum(1, explained.max(axis=(1, 2), keepdims=True)) - explained + floors
    against = (
        _NATS * np.log(misfit) + _OCCAM_NATS * np.log(novelty) + _FAINT_NATS * faintness.clip(0)
    )
    weights = 1 / floors / (1 / floors).sum()
    return _Weighed(
        -against.sum(axis=0, dtype=float),
        (weights * explained).sum(axis=0),
        (weights * own_power * novelty).sum(axis=0),
    )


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
