"""Follows the pitch of one struck string from block to block."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tunerd.ear.decay import Decay
from tunerd.ear.finder import Finder, Found
from tunerd.ear.line_above import cents_above
from tunerd.ear.sharp_start import sharp_for_s
from tunerd.ear.spectrum import CENTS_PER_LOG, Floats, Samples, Spectrum
from tunerd.ear.voice import SYMPATHY_FROM_HZ, Series
from tunerd.ear.whine import on_whine, whine_lines_hz
from tunerd.notes import cents_to_hz

_FASTEST_CENTS_PER_S = 150.0
_SLEW_GAIN = 0.6
_FORESEEN_S = 0.2  # a slew is not carried further than this through a gap
LEAP_CENTS = 14.0  # further than this from where it was expected, a line may be another sound
_MANY_PARTIALS = 5  # so many vouch for each other
_SWELL_S = 0.2  # the room fills for about this long
_FAINTEST_WHILE_TURNING_DB = 30.0  # below the strike lie sympathy, the room's tail and the motor
_MASKING = 1.5e-3  # of the strongest partial's power
_OVER_WHINE = 6.0  # in power: a partial this far above the whine's other lines drowns its own
_LOUD_DB = 15.0  # a line nearer than this to the strike's level is not sympathy or the motor
_OWN_CELLS = 3.0  # nearer than this to a partial, a line of the whine cannot be measured
# The errors of one partial in one window.
_NOISE_CELLS = 0.63  # at a signal-to-noise ratio of 1
_STRAY_HZ, _STRAY_CENTS = 0.15, 0.15  # from the room and the bridge
_FILLING_HZ = 0.8  # more, while the room fills
_ROOM_S = 0.1  # the time in which a living room's tail falls to 1/e, at the most
_TAIL_SHARE = 0.3  # how far the tail pulls a reading to where the string has just been
_UNKNOWN_SLEW_CENTS = 3.0  # how far it may just have moved, before any slew has been seen
_OUTLIER_SIGMAS = 2.5
_AGREE_SIGMAS, _AGREE_CENTS = 4.0, 3.0


class Sighting(NamedTuple):
    cents: float
    sigma_cents: float
    unproven_s: float  # for this long it may have been on some other, steady line
    above_cents: float  # another loud line lies this far above it


class Surroundings(NamedTuple):
    """What goes on during one window."""

    moving: bool
    step_rates_hz: list[float]  # those whose whine may be in it
    room_line: float  # the amplitude that a line of some other sound may have, or 0


class Tracker:
    """One strike. It gives no pitch from anything that does not die away as a string does."""

    def __init__(
        self,
        series: Series,
        cents: float,
        window: int,
        rate_hz: float,
        background: Spectrum,
        min_snr: float,
    ) -> None:
        self.series, self.cents, self.window = series, cents, window
        self.width_cents = self.sharp_cents = 0.0
        self._finder, self._min_snr = Finder(window, rate_hz, background), min_snr
        self._cell_hz = self._finder.cell_hz
        self._sharp_for_s = sharp_for_s(cents_to_hz(series.key))
        self._decay = Decay(series.hz, _SWELL_S + self._sharp_for_s / 2)
        self._fewest = max(1, series.fewest - 1)  # to follow a string takes less than to know it
        self._slew = 0.0
        self._recent_cents = cents  # the pitch that the room's tail still holds
        self._seen_s: float | None = None
        self._proven_s, self._proven_cents = 0.0, cents

    @property
    def stuck(self) -> bool:
        """Whether most of what was followed has turned out to be a steady sound."""
        peaks = 10 ** (self._decay.peak_db / 10)
        return bool(2 * peaks @ (self._decay.held_db < np.inf) > peaks.sum())

    @property
    def masked(self) -> bool:
        """Whether other sound on most of the partials is loud enough to have cost us the string."""
        peaks = 10 ** (self._decay.peak_db / 10)
        others = self._finder.before_near(self.series.partials_hz(self.cents))
        covered = (others > _MASKING * peaks.max()) | (self._decay.held_db < np.inf)
        return bool(2 * peaks @ covered > peaks.sum())

    def adopt(self, series: Series, width_cents: float, sharp_cents: float) -> None:
        """Take what a measurement has shown: the partials, their beats, and the sharp start."""
        self.series, self.width_cents, self.sharp_cents = series, width_cents, sharp_cents

    def follow(self, window: Samples, since_strike_s: float, now: Surroundings) -> Sighting | None:
        """The pitch at the window's centre, or None if the string is not surely there."""
        gap_s = 0.0 if self._seen_s is None else since_strike_s - self._seen_s
        self._slew *= now.moving
        expected = self.cents + self._slew * min(gap_s, _FORESEEN_S)
        expected_hz = self.series.partials_hz(expected)
        found = self._finder.find(window, expected_hz)
        level_db = 10 * np.log10(found.power)
        good = self._decay.dying(level_db, since_strike_s) & (found.snr > self._min_snr)
        if now.step_rates_hz:
            good &= self._clear_of_whine(found, now.step_rates_hz)
        if np.count_nonzero(good) < _MANY_PARTIALS:
            good &= self._beyond_doubt(found, level_db, now)
        lines = np.count_nonzero(good)
        # An upper partial alone is more likely a string in sympathy, which outlasts it.
        if lines < self._fewest or (
            lines == 1 and not good[0] and found.hz[good][0] > SYMPATHY_FROM_HZ
        ):
            return None

        hz, per_hz = found.hz[good], CENTS_PER_LOG / found.hz[good]
        dips = 10 ** ((self._decay.envelope_db - level_db)[good] / 10)
        stray_hz = _STRAY_HZ + _FILLING_HZ * math.exp(-since_strike_s / _SWELL_S)
        tail_cents = _TAIL_SHARE * (expected - self._recent_cents)
        # Near the null of a beat, frequency swings wide.
        variances = (_NOISE_CELLS * self._cell_hz * per_hz) ** 2 / found.snr[good] + dips * (
            (stray_hz * per_hz) ** 2 + (_STRAY_CENTS**2 + self.width_cents**2 + tail_cents**2)
        )
        variances += self.series.slack_cents[good] ** 2
        shifts = np.log(hz / expected_hz[good]) * CENTS_PER_LOG
        agreed = _agreed_shift(shifts, variances, int(found.power[good].argmax()), self._fewest)
        if agreed is None or not self._is_in_step(expected, agreed[0], now.moving, len(hz)):
            return None
        cents, sigma_cents = self._advance(expected, *agreed, since_strike_s, gap_s, now.moving)
        # One line alone may be the gearbox or a string in sympathy, unless it is loud or rising.
        loud = self._decay.peak_db.max() - level_db[good][0] < _LOUD_DB
        rising = cents - self._proven_cents > _AGREE_SIGMAS * sigma_cents
        if len(hz) > 1 or rising or (loud and hz[0] < SYMPATHY_FROM_HZ):
            self._proven_s, self._proven_cents = since_strike_s, cents
        peak, rates_hz = 10 ** (self._decay.peak_db.max() / 10), now.step_rates_hz
        above = cents_above(
            self._finder, found, self.series, self.cents, peak, since_strike_s, rates_hz
        )
        return Sighting(cents, sigma_cents, since_strike_s - self._proven_s, above)

    def _clear_of_whine(self, found: Found, step_rates_hz: list[float]) -> NDArray[np.bool_]:
        clear = ~on_whine(found.hz, step_rates_hz, self._cell_hz)
        strongest = self._decay.peak_db.argmax()
        if not clear[strongest]:
            hz = whine_lines_hz(step_rates_hz)
            apart = np.abs(hz[:, None] - found.hz).min(axis=1) > _OWN_CELLS * self._cell_hz
            whine_power = self._finder.loudest_at(found, hz[apart])
            clear[strongest] = found.power[strongest] > _OVER_WHINE * whine_power
        return clear

    def _beyond_doubt(self, found: Found, level_db: Floats, now: Surroundings) -> NDArray[np.bool_]:
        """One of a few lines has no others to vouch for it."""
        sure: NDArray[np.bool_] = found.power > now.room_line**2
        below_db = self._decay.peak_db.max() - level_db
        if now.moving:
            sure &= below_db < _FAINTEST_WHILE_TURNING_DB
        return sure

    def _is_in_step(self, expected: float, shift: float, moving: bool, lines: int) -> bool:
        """A pin can jump, but one line that leaps may as well have leapt onto another sound."""
        if moving:
            return lines > 1 or abs(shift) <= LEAP_CENTS
        return abs(expected + shift - self._recent_cents) <= LEAP_CENTS

    def _advance(
        self,
        expected: float,
        shift: float,
        variance: float,
        since_strike_s: float,
        gap_s: float,
        moving: bool,
    ) -> tuple[float, float]:
        """Move to the new pitch. Returns it without the sharp start, and its uncertainty."""
        self.cents, self._seen_s = expected + shift, since_strike_s
        moved_cents = self.cents - self._recent_cents
        self._recent_cents += moved_cents * (1 - math.exp(-gap_s / _ROOM_S))
        if moving and gap_s:
            slew = self._slew + _SLEW_GAIN * shift / gap_s
            self._slew = max(-_FASTEST_CENTS_PER_S, min(_FASTEST_CENTS_PER_S, slew))
        elif moving:
            moved_cents = _UNKNOWN_SLEW_CENTS
        sharp_cents = self.sharp_cents * math.exp(-since_strike_s / self._sharp_for_s)
        variance += (_TAIL_SHARE * moved_cents) ** 2 + (sharp_cents / 2) ** 2
        variance += self.series.doubt_at(self.cents) ** 2
        return self.cents - sharp_cents, math.sqrt(variance)


def _agreed_shift(
    shifts: Floats, variances: Floats, loudest: int, fewest: int
) -> tuple[float, float] | None:
    """The shift of the partials together, and its variance.

    Those that disagree with the loudest count little. A faint high one is exact in cents, but it is
    also the likeliest to be the gearbox or a string in sympathy.
    """
    count = len(shifts)
    if count == 1:
        return float(shifts[0]), float(variances[0])
    shift = shifts[loudest]
    for _ in range(2):
        squares = (shifts - shift) ** 2
        weights = 1 / (variances + squares / _OUTLIER_SIGMAS**2)
        total = weights.sum()
        shift = weights @ shifts / total
    agreeing = np.count_nonzero(squares < _AGREE_SIGMAS**2 * variances + _AGREE_CENTS**2)
    if agreeing < max(fewest, count / 2):
        return None
    # The more partials there are, the more their own scatter counts against what was expected.
    return float(shift), float((weights @ squares + 2) / (count + 1) / total)
