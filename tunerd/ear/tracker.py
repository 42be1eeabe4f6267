"""Follows the partials of one struck string from block to block."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from tunerd.ear.demodulator import BINS, BINS_PER_CELL, MIDDLE, Demodulator
from tunerd.ear.spectrum import (
    CENTS_PER_LOG,
    MEAN_OVER_QUARTILE,
    TINY_POWER,
    Floats,
    Samples,
    Spectrum,
    vertex,
)
from tunerd.ear.voice import Voice

_SEARCH_CENTS = np.arange(-24.0, 24.1, 1.5)
_OFFSETS = np.arange(BINS) - MIDDLE
_AROUND = np.array([[-1], [0], [1]])
_WHINE_ORDERS = 2.0 ** np.arange(-6, 2)[:, None]
_STEADY_BLOCKS = 8
Q = dict(hz=0.12, c=0.25, slew=0.012, base=0.1)


@dataclass(frozen=True, slots=True)
class Sighting:
    cents: float
    sigma_cents: float


class Tracker:
    """One strike. It gives up on anything that does not die away as a string does."""

    def __init__(
        self,
        voice: Voice,
        demodulator: Demodulator,
        cents: float,
        background: Spectrum | None,
        min_snr: float,
    ) -> None:
        self.voice, self.cents = voice, cents
        self._demodulator, self._background, self._min_snr = demodulator, background, min_snr
        self._rows = np.arange(len(voice.numbers)) * BINS
        self._tuned_cents = math.inf
        self._slew = 0.0  # cents a second
        self._seen_s: float | None = None
        self._peak = np.zeros(len(voice.numbers), np.float32)
        self._recent = self._peak.copy()
        self._levels: deque[float] = deque(maxlen=_STEADY_BLOCKS)
        self._jitter = 0.0
        self.impostor = False  # what was followed turned out to be a steady sound
        self.drowned = False  # the string should still be heard, but other sound covers it

    def follow(
        self, window: Samples, since_strike_s: float, turning: bool, step_hz: float
    ) -> Sighting | None:
        """The pitch at the window's centre, or None if the string is not surely there."""
        voice, bin_hz = self.voice, self._demodulator.bin_hz
        gap_s = 0.0 if self._seen_s is None else since_strike_s - self._seen_s
        expected = self.cents + (self._slew * min(gap_s, 0.15) if turning else 0.0)
        hz = voice.partials_hz(expected)
        if abs(expected - self._tuned_cents) * hz[-1] > CENTS_PER_LOG * 3 * bin_hz:
            self._tune(expected, hz)
        power = np.abs(self._demodulator.spectra(window)) ** 2 + np.float32(TINY_POWER)
        floor = np.partition(power, BINS // 4, axis=1)[:, BINS // 4] * MEAN_OVER_QUARTILE
        snr = power / (floor[:, None] + self._before)

        # First the shift on which the partials agree, then each one's own peak there.
        bins_per_cent = hz / (CENTS_PER_LOG * bin_hz)
        middles = (hz - self._demodulator.hz) / bin_hz + MIDDLE
        tried = (middles + 0.5 + _SEARCH_CENTS[:, None] * bins_per_cent).astype(np.intp)
        tried = np.minimum(np.maximum(tried, 2), BINS - 3) + self._rows
        votes = np.log1p(snr).take(tried).sum(axis=1) - 0.02 * np.abs(_SEARCH_CENTS)
        peaks = tried[votes.argmax()]
        peaks = peaks + power.take(peaks + _AROUND).argmax(axis=0) - 1
        left, height, right = power.take(peaks + _AROUND)
        nudge = vertex(left, height, right)
        shifts = (peaks - self._rows + nudge - middles) / bins_per_cent
        snr = snr.take(peaks)
        good = (snr > self._min_snr) & (np.abs(nudge) < 1)

        if since_strike_s < voice.swell_s:
            self._peak = np.maximum(self._peak, height)
        else:
            good &= height < self._peak * voice.ceiling(since_strike_s)
        if step_hz:
            whine = (np.abs(abs(step_hz) * _WHINE_ORDERS - hz) < 4 * bin_hz).any(axis=0)
            good &= ~whine | (height > 0.05 * self._peak.max())
        self._recent = np.maximum(self._recent * voice.fall_per_block, height * good)
        if np.count_nonzero(good) < voice.fewest:
            self.drowned = self._covered(floor)
            return None

        # Near the null of a beat, a partial's frequency swings wide.
        dip = np.maximum(self._recent / height, 1)
        in_hz = (BINS_PER_CELL * bin_hz) ** 2 * 0.4 / snr + Q["hz"] ** 2 * dip
        variance = in_hz * (CENTS_PER_LOG / hz) ** 2 + Q["c"] ** 2 * dip
        variance += (Q["slew"] * self._slew) ** 2
        trust = good / variance
        shift = float(np.sort(shifts[good])[np.count_nonzero(good) // 2])
        for _ in range(2):
            misses = shifts - shift
            weights = trust / (1 + trust * misses**2 / 6)
            total = float(weights.sum())
            shift = float(weights @ shifts) / total
        misses = shifts - shift
        agreeing = np.count_nonzero(good & (misses**2 < 16 * variance + 9))
        if agreeing < voice.fewest or not self._dies_away(float(height @ good), since_strike_s):
            return None
        voice.learn(expected, misses, weights)

        cents = expected + shift
        scatter = (float(weights @ misses**2) + 1) / max(1, agreeing)
        if gap_s:
            slew = (cents - self.cents) / gap_s
            self._slew = 0.4 * self._slew + 0.6 * max(-150.0, min(150.0, slew)) if turning else 0.0
            if not turning:
                self._jitter += 0.25 * (min(shift**2, 9.0) - self._jitter)
        self.cents, self._seen_s, self.drowned = cents, since_strike_s, False
        variance_cents = max(scatter, 0.5) / total + self._jitter + Q["base"] ** 2
        return Sighting(cents, math.sqrt(variance_cents + (Q["slew"] * self._slew) ** 2))

    def _tune(self, cents: float, hz: Floats) -> None:
        self._tuned_cents = cents
        self._demodulator.tune(hz)
        self._before: Samples | float = 0.0
        if self._background is not None:
            self._before = self._background.power_at(
                hz[:, None] + _OFFSETS * self._demodulator.bin_hz
            )

    def _dies_away(self, power: float, since_strike_s: float) -> bool:
        self._levels.append(power)
        if len(self._levels) == _STEADY_BLOCKS and since_strike_s > self.voice.swell_s:
            self.impostor |= max(self._levels) < min(self._levels) * self.voice.least_fall
        return not self.impostor

    def _covered(self, floor: Samples) -> bool:
        return bool(np.count_nonzero(floor > 1e-3 * self._peak.max()) > len(floor) / 2)
