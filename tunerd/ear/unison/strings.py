"""The strings in one strike of an open unison, and how sure each pitch is.

A string with a false beat sounds as two lines, and its pitch is their power-weighted centre.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tunerd.ear.fit import stretch
from tunerd.ear.spectrum import CENTS_PER_LOG, Floats, Samples
from tunerd.ear.unison.bands import levers_cents, partial_cents
from tunerd.ear.unison.baseband import baseband_of, from_the_blow
from tunerd.ear.unison.fit import OVERSTATED, Fit, Fitter
from tunerd.ear.unison.likelihood import B_SHARE, CENTS, LEVEL, Model
from tunerd.ear.unison.outline import Outline, outline_of
from tunerd.ear.unison.roles import SAME_PITCH_CENTS
from tunerd.ear.unison.search import Account, accounts_of
from tunerd.notes import cents_to_hz

__all__ = ["LONGEST_S", "HeardString", "Unison", "hear_strings"]

MOST_STRINGS = 3
LONGEST_S = 3.0  # of a strike; little is left of the partials that part strings after this
SAME_STRING_CENTS = 1.9  # a clean unison's lines reach this far, so strings within it are one entry
_SHORTEST_S = 0.1  # of sound
_NEAREST_CENTS = 45.0  # one string at least is this near the pitch that the key seems to have
_PARTED_WIDTHS = 0.7  # in a short note, lines are parted from this share of their width
_LOWEST_PLAIN_KEY = 48  # lower strings may be wound
_PLAIN_B_SPREAD = 0.006  # the share by which B differs within a unison
_WOUND_B_SPREAD = 0.05
_BRIDGE_SIGMA_CENTS = 0.15  # the bridge moves every line by about this
# By the key's number of strings: how many may stand at each pitch. If that is not known, two
# pitches may be equally loud, and each as rough as a whole clean unison.
_COUNTS: dict[int | None, tuple[tuple[int, ...], ...]] = {
    1: ((1,),),
    2: ((2,), (1, 1)),
    3: ((3,), (2, 1), (1, 1, 1)),
    None: ((3,), (2, 1), (3, 3), (1, 1, 1)),
}


class HeardString(NamedTuple):
    """One string, or several that are too close to part."""

    cents: float
    sigma_cents: float
    share: float  # of the unison's power


@dataclass(frozen=True, slots=True)
class Unison:
    """One strike of a key with its strings open."""

    strings: tuple[HeardString, ...]  # lowest first
    b: float
    resolution_cents: float  # strings closer than this are one entry
    explained: float  # the share of a typical partial that the strings account for

    @property
    def strings_cents(self) -> list[float]:
        return [string.cents for string in self.strings]

    @property
    def spread_cents(self) -> float:
        return self.strings[-1].cents - self.strings[0].cents

    @property
    def strongest(self) -> HeardString:
        return max(self.strings, key=lambda string: string.share)


def hear_strings(
    samples: Samples, rate_hz: float, key: int, cents: float, b: float, *, most: int | None = None
) -> Unison | None:
    """The strings in one still strike, from its onset on. None if no partial stands out.

    `cents` and `b` are the key's, roughly, and `most` is how many strings it has, if that is known.
    """
    if len(samples) < _SHORTEST_S * rate_hz:
        return None
    samples = from_the_blow(samples, rate_hz)[: round(LONGEST_S * rate_hz)]
    outline = outline_of(samples, rate_hz, key, cents, b)
    if outline is None:
        return None
    model = Model(baseband_of(samples, rate_hz, key, outline))
    b_spread = _WOUND_B_SPREAD if key < _LOWEST_PLAIN_KEY else _PLAIN_B_SPREAD
    # Strings far apart may differ in more than tension.
    fitter = Fitter(model, math.hypot(b_spread, model.baseband.reach_cents / CENTS_PER_LOG))
    accounts = accounts_of(fitter, outline, _COUNTS[most])
    strings, best = _strings_of(accounts), accounts[0].fit
    # Lines that are all far off were lined up from the wrong partials.
    if all(abs(one.cents - cents) > _NEAREST_CENTS for one in strings):
        return None
    b_share = best.lines[: len(best.roles.pitches), B_SHARE].mean()
    widths = np.sort(outline.bands.widths_cents)
    parted_cents = _PARTED_WIDTHS * float(widths[: 1 + len(widths) // 4].mean())
    return Unison(
        strings,
        outline.b * max(1 + float(b_share), 0.0),
        max(SAME_STRING_CENTS, parted_cents),
        _explained(outline, _lines_hz(key, outline, best)),
    )


def _strings_of(accounts: list[Account]) -> tuple[HeardString, ...]:
    """The mean of the accounts that have as many entries as the best. All of them add doubt."""
    entries = [_entries(account.fit) for account in accounts]
    odds = np.exp([accounts[0].nats - account.nats for account in accounts])
    alike = [at for at, own in enumerate(entries) if len(own) == len(entries[0])]
    means = np.average([entries[at] for at in alike], axis=0, weights=odds[alike])
    strings = []
    for cents, sigma_cents, share in means.tolist():
        misses = [np.abs(own[:, 0] - cents).min() ** 2 for own in entries]
        rivals_cents = math.sqrt(np.average(misses, weights=np.sqrt(odds)))
        sigma_cents = math.hypot(sigma_cents, rivals_cents, _BRIDGE_SIGMA_CENTS)
        strings.append(HeardString(cents, sigma_cents, share))
    return tuple(strings)


def _entries(fit: Fit) -> Floats:
    """(entries, 3), as `HeardString`s, lowest first."""
    (owners, pitches), cents = fit.roles, fit.lines[:, CENTS]
    powers = np.equal.outer(range(len(pitches)), owners) * np.exp(2 * fit.lines[:, LEVEL])
    centres = powers @ cents / powers.sum(axis=1)
    order = centres.argsort()
    apart = (np.diff(centres[order]) > SAME_PITCH_CENTS) & (np.ptp(centres) > SAME_STRING_CENTS)
    entries = []
    for strings in np.split(order, np.flatnonzero(apart) + 1):
        own = powers[strings].sum(axis=0)
        weights = own / own.sum()
        centre = float(weights @ cents)
        slopes = np.concatenate([weights, 2 * weights * (cents - centre), np.zeros(2 * len(own))])
        variance = OVERSTATED * slopes @ fit.doubts @ slopes
        middle_cents = fit.likelihood.model.baseband.middle_cents
        entries.append((middle_cents + centre, math.sqrt(variance), own.sum() / powers.sum()))
    return np.array(entries)


def _lines_hz(key: int, outline: Outline, fit: Fit) -> Floats:
    """(partials, lines), for all the partials of the outline."""
    numbers, middle_cents = outline.bands.numbers, fit.likelihood.model.baseband.middle_cents
    levers = levers_cents(numbers, outline.b)
    cents = partial_cents(levers, fit.lines[:, CENTS], fit.lines[:, B_SHARE])
    hz = cents_to_hz(key, middle_cents) * stretch(numbers, outline.b)
    lines_hz: Floats = hz[:, None] * 2 ** (cents / 1200)
    return lines_hz


def _explained(outline: Outline, lines_hz: Floats) -> float:
    """The share of a typical partial's whole band that lies on these lines."""
    bands = outline.bands
    power = np.abs(np.fft.fft(bands.signals, 2 * len(bands.times_s))) ** 2
    hz = bands.hz[:, None] + np.fft.fftfreq(power.shape[1], bands.times_s[1])
    away_cents = np.abs(hz[:, None] / lines_hz[:, :, None] - 1).min(axis=1) * CENTS_PER_LOG
    on_lines = away_cents < np.hypot(bands.widths_cents, SAME_STRING_CENTS / 2)[:, None]
    shares = (power * on_lines).sum(axis=1) / power.sum(axis=1)
    return float(np.average(shares, weights=outline.weights))
