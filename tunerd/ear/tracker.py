"""Follows the partials of one struck string from block to block."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tunerd.ear.decay import Decay
from tunerd.ear.demodulator import BINS, BINS_PER_CELL, MIDDLE, Demodulator
from tunerd.ear.estimate import Estimate
from tunerd.ear.spectrum import (
    CENTS_PER_LOG,
    MEAN_OVER_QUARTILE,
    TINY_POWER,
    Floats,
    Ints,
    Samples,
    Spectrum,
)
from tunerd.ear.note import window_s
from tunerd.ear.voice import Voice

_SEARCH_CENTS = np.arange(-24.0, 24.1, 1.5)[:, None]
_SEARCH_COST = 0.03 * np.abs(_SEARCH_CENTS[:, 0])
_OFFSETS = np.arange(BINS) - MIDDLE
_AROUND = np.array([[-1], [0], [1]])
_LOBE = np.arange(-4, 5)
_WHINE_ORDERS = 2.0 ** np.arange(-6, 2)[:, None]
_FASTEST_SLEW = 150.0  # cents a second
_FEWEST_FOR_PHASE = 5
Q = dict(hz=0.1, c=0.15, slew=0.009, jit=0.2, sc=0.3, rate=0.12, now=0.1)


class Sighting(NamedTuple):
    cents: float
    sigma_cents: float


class _Lines(NamedTuple):
    """Each partial's peak in one window."""

    hz: Floats  # where it was expected
    shifts_cents: Floats  # from there
    power: Samples
    snr: Samples
    clear: NDArray[np.bool_]
    bins: Ints  # into the flattened spectra


class Tracker:
    """One strike. It gives up on anything that does not die away as a string does."""

    def __init__(
        self,
        voice: Voice,
        rate_hz: float,
        cents: float,
        background: Spectrum | None,
        min_snr: float,
    ) -> None:
        self.voice, self.cents = voice, cents
        self._demodulator = Demodulator(rate_hz, window_s(voice.key))
        self._background, self._min_snr = background, min_snr
        self._rows = np.arange(len(voice.numbers)) * BINS
        self._tuned_cents = math.inf
        self._slew = self._swerve = 0.0
        self._still_sum = self._still_weight = 0.0
        self._seen_s: float | None = None
        self._floor = np.zeros(len(voice.numbers), np.float32)
        self._before = np.zeros((len(voice.numbers), BINS), np.float32)
        self._power = 0.0
        self._decay = Decay(voice)
        self.window = self._demodulator.length
        self.strangers_peak = 0.0  # the level of other sounds that are about
        self.jolted = False  # the gaps between the partials have just filled

    @property
    def impostor(self) -> bool:
        """Whether what was followed turned out to be a steady sound."""
        return self._decay.steady

    @property
    def masked(self) -> bool:
        """Whether other sound near the partials comes within 28 dB of the strike."""
        peaks = self._decay.peaks
        others = self._before[:, MIDDLE - 4 : MIDDLE + 5].max(axis=1)
        if self.impostor:
            others = np.maximum(others, self._decay.envelopes)
        return bool(peaks @ (others > 1.5e-3 * peaks.max()) > 0.5 * peaks.sum())

    @property
    def loudest_lately(self) -> float:
        return float(self._decay.envelopes.sum())

    def begin(self, first: Samples, latest: Samples) -> bool:
        """Find the string in the first window after its strike or, failing that, in the latest."""
        lines = self._find(first, self.cents)
        self._decay.begin(lines.power)
        self._power = float(lines.power.sum())
        found = self._combine(lines, lines.clear, 1.0)
        if found is None:
            lines = self._find(latest, self.cents)
            found = self._combine(lines, lines.clear, 1.0)
        if found:
            self.cents += found[0]
        return found is not None

    def adopt(self, estimate: Estimate) -> None:
        self.voice.adopt(estimate, self._power)

    def follow(
        self, window: Samples, since_strike_s: float, moving: bool, step_hz: float
    ) -> Sighting | None:
        """The pitch at the window's centre, or None if the string is not surely there."""
        voice = self.voice
        gap_s = 0.0 if self._seen_s is None else since_strike_s - self._seen_s
        if not moving:
            self._slew = self._swerve = 0.0
        expected = self.cents + self._slew * min(gap_s, 0.4)
        floor = self._floor
        lines = self._find(window, expected)
        self.jolted = len(floor) >= _FEWEST_FOR_PHASE and 2 * np.count_nonzero(
            self._floor > 5 * floor
        ) > len(floor)
        good = self._decay.allows(lines.power, lines.clear, since_strike_s)
        if step_hz:
            apart_hz = np.abs(abs(step_hz) * _WHINE_ORDERS - lines.hz).min(axis=0)
            good &= (apart_hz > 5 * self._demodulator.bin_hz) | (lines.power > 0.05 * self._power)
        if self.strangers_peak and np.count_nonzero(good) < _FEWEST_FOR_PHASE:
            good &= lines.power > (0.3 * self.strangers_peak) ** 2
        # Near the null of a beat, a partial's frequency swings wide.
        found = self._combine(lines, good, np.maximum(self._decay.envelopes / lines.power, 1))
        if found is None or self.impostor:
            return None
        shift, variance, weights = found
        voice.learn(expected, lines.shifts_cents - shift, weights)

        cents = expected + shift
        if moving and gap_s:
            self._swerve += 0.5 * (min(shift**2, 9.0) - self._swerve)
            slew = self._slew + 0.6 * shift / gap_s
            self._slew = max(-_FASTEST_SLEW, min(_FASTEST_SLEW, slew))
        elif moving:
            self._swerve = 2.0  # the slew is not known yet
        self.cents, self._seen_s = cents, since_strike_s

        sharp, sharp_doubt = voice.sharp_start(self._power)
        fading = math.exp(-since_strike_s / voice.sharp_for_s)
        cents -= sharp * fading
        variance += self._restlessness(cents, variance, moving)
        # The room still sounds where the string was a moment ago.
        variance += (Q["slew"] * self._slew) ** 2 + Q["jit"] * self._swerve
        variance += (sharp_doubt * fading) ** 2 + voice.doubt_cents**2
        return Sighting(cents, math.sqrt(variance))

    def _restlessness(self, cents: float, variance: float, moving: bool) -> float:
        """The variance that beats add, learnt from how readings stray while the pin is still."""
        voice = self.voice
        if moving:
            self._still_sum = self._still_weight = 0.0
            return voice.unrest
        stray = 0.0
        if self._still_weight:
            stray = min((cents - self._still_sum / self._still_weight) ** 2, 100.0)
            voice.unrest += Q["rate"] * (max(stray - variance, 0.0) - voice.unrest)
        self._still_sum += cents / variance
        self._still_weight += 1 / variance
        return voice.unrest + Q["now"] * stray

    def still_apart_from(self, cents: float, window: Samples) -> bool:
        """Whether the string rings on undisturbed, while something else began at `cents`."""
        if abs(cents - self.cents) < 15 + abs(self._slew) / 2:
            return False
        lines = self._find(window, self.cents)
        there = (
            lines.clear
            & (np.abs(lines.shifts_cents) < 5)
            & (lines.power > 0.1 * self._decay.envelopes)
        )
        return bool(np.count_nonzero(there) >= max(self.voice.fewest, len(there) / 2))

    def is_renewed(
        self, before: Samples, after: Samples, gap_s: float, loudest_lately: float, moving: bool
    ) -> bool:
        """Whether a hammer came between two windows: it lifts partials, or breaks their phase."""
        old, new = self._find(before, self.cents), self._find(after, self.cents)
        if new.power.sum() > 2 * max(loudest_lately, float(old.power.sum())):
            return True
        count = np.count_nonzero(new.clear)
        if count < _FEWEST_FOR_PHASE:
            return False
        demodulator = self._demodulator
        half_s = 0.5 / (BINS_PER_CELL * demodulator.bin_hz) + gap_s / 2
        turns = np.zeros(len(new.hz))
        for lines, window, sign in ((new, after, 1), (old, before, -1)):
            hz = lines.hz * (1 + lines.shifts_cents / CENTS_PER_LOG)
            phase = np.angle(demodulator.spectra(window).take(lines.bins)) / math.tau
            turns += sign * phase - hz * half_s
        # A slew that starts or stops shifts every phase too, but in proportion to frequency.
        lags_s = np.linspace(-1, 1, 41) * (moving * _FASTEST_SLEW * half_s**2 / 2 / CENTS_PER_LOG)
        shifted = turns + lags_s[:, None] * new.hz
        unbroken = (np.abs(shifted - np.rint(shifted)) < 0.1) & (new.power < 2.5 * old.power)
        return bool((unbroken & new.clear).sum(axis=1).max() < (0.6 if moving else 0.5) * count)

    def _find(self, window: Samples, cents: float) -> _Lines:
        """First the shift on which the partials agree, then each one's own peak there."""
        demodulator = self._demodulator
        hz = self.voice.partials_hz(cents)
        bins_per_cent = hz / (CENTS_PER_LOG * demodulator.bin_hz)
        if abs(cents - self._tuned_cents) * bins_per_cent[-1] > 3:
            self._tuned_cents = cents
            demodulator.tune(hz)
            if self._background is not None:
                self._before = self._background.power_at(
                    hz[:, None] + _OFFSETS * demodulator.bin_hz
                )
        power = np.abs(demodulator.spectra(window)) ** 2 + np.float32(TINY_POWER)
        self._floor = np.sort(power)[:, BINS // 4] * MEAN_OVER_QUARTILE
        snr = power / (self._floor[:, None] + self._before)

        middles = (hz - demodulator.hz) / demodulator.bin_hz + MIDDLE
        tried = (middles + 0.5 + _SEARCH_CENTS * bins_per_cent).astype(np.intp)
        tried = np.minimum(np.maximum(tried, 5), BINS - 6) + self._rows
        bins = tried[(np.log1p(snr).take(tried).sum(axis=1) - _SEARCH_COST).argmax()]
        bins = bins + power.take(bins + _AROUND).argmax(axis=0) - 1
        height, lobes = power.take(bins), power.take(bins + _LOBE[:, None])
        # The centre of the main lobe, not its top, so that close lines count by their power.
        nudge = (_LOBE @ lobes) / np.maximum(lobes.sum(axis=0) - len(_LOBE) * self._floor, height)
        shifts = (bins - self._rows + nudge - middles) / bins_per_cent
        snr = snr.take(bins)
        return _Lines(hz, shifts, height, snr, (snr > self._min_snr) & (np.abs(nudge) < 2), bins)

    def _combine(
        self, lines: _Lines, good: NDArray[np.bool_], dip: Samples | float
    ) -> tuple[float, float, Floats] | None:
        """The shift of the good partials together, its variance, and each one's weight."""
        count, shifts = np.count_nonzero(good), lines.shifts_cents
        if count < self.voice.fewest:
            return None
        in_hz = (
            0.4 * (BINS_PER_CELL * self._demodulator.bin_hz) ** 2 / lines.snr + Q["hz"] ** 2 * dip
        )
        variances = in_hz * (CENTS_PER_LOG / lines.hz) ** 2 + Q["c"] ** 2 * dip
        variances += (Q["slew"] * self._slew) ** 2
        trust = good / variances
        shift = (
            sorted(shifts[good].tolist())[count // 2]
            if count > 2
            else float(shifts[trust.argmax()])
        )
        for _ in range(2):
            weights = trust / (1 + trust * (shifts - shift) ** 2 / 6)
            total = float(weights.sum())
            shift = float(weights @ shifts) / total
        squares = (shifts - shift) ** 2
        agreeing = np.count_nonzero(good & (squares < 16 * variances + 9))
        if agreeing < max(self.voice.fewest, count / 2):
            return None
        scatter = (float(weights @ squares) + 1) / count
        return shift, max(scatter, Q["sc"]) / total, weights
