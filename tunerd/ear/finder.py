"""Finds a string's partials in one window, close to where they are expected."""

import math

import numpy as np

from tunerd.ear.demodulator import BINS, MIDDLE, Demodulator
from tunerd.ear.line import Line
from tunerd.ear.note import window_s
from tunerd.ear.spectrum import CENTS_PER_LOG, MEAN_OVER_QUARTILE, TINY_POWER, Samples, Spectrum
from tunerd.ear.voice import Voice

_SEARCH_CENTS = np.arange(-24.0, 24.1, 1.5)
_SEARCH_COST = 0.03 * np.abs(_SEARCH_CENTS)
_OFFSETS = np.arange(BINS) - MIDDLE
_LOWEST_BIN, _HIGHEST_BIN = 5, BINS - 6  # leaves room for a step and a main lobe
_RETUNE_BINS = 4.0


class Finder:
    """Holds the demodulator on the voice's partials."""

    def __init__(self, voice: Voice, rate_hz: float, background: Spectrum, min_snr: float) -> None:
        self.demodulator = Demodulator(rate_hz, window_s(voice.key))
        self._voice, self._background, self._min_snr = voice, background, min_snr
        self._tuned_hz = [math.inf]
        self.before: list[list[float]] = []  # (partials, bins): lines that preceded the strike

    def find(self, window: Samples, cents: float, lines: list[Line]) -> None:
        """Update `lines`. The search is wide only if they are not as strong as they last were."""
        bin_hz = self.demodulator.bin_hz
        expected_hz = self._voice.partials_hz(cents)
        # A new measurement moves each partial by itself, so the highest cannot speak for all.
        pairs = zip(expected_hz, self._tuned_hz, strict=True)
        if any(abs(hz - tuned_hz) > _RETUNE_BINS * bin_hz for hz, tuned_hz in pairs):
            self._tune(expected_hz)
        power = np.abs(self.demodulator.spectra(window))
        power *= power
        rows, quartiles = power.tolist(), np.sort(power)[:, BINS // 4].tolist()
        floors = [quartile * MEAN_OVER_QUARTILE + TINY_POWER for quartile in quartiles]
        middles = [
            (hz - tuned_hz) / bin_hz + MIDDLE
            for hz, tuned_hz in zip(expected_hz, self._tuned_hz, strict=True)
        ]
        bins = [round(middle) for middle in middles]
        held = [
            row[at] > 0.4 * line.power
            for line, row, at in zip(lines, rows, bins, strict=True)
            if line.clear
        ]
        if sum(held) <= 0.7 * len(held):
            bins = self._search(power, floors, expected_hz, middles)

        for line, row, before, floor, hz, middle, at in zip(
            lines, rows, self.before, floors, expected_hz, middles, bins, strict=True
        ):
            if row[at + 1] > row[at]:
                at += 1
            elif row[at - 1] > row[at]:
                at -= 1
            # The centre of the main lobe, not its top, so that close lines count by their power.
            l4, l3, l2, l1, top, r1, r2, r3, r4 = lobe = row[at - 4 : at + 5]
            top += TINY_POWER
            moment = r1 - l1 + 2 * (r2 - l2) + 3 * (r3 - l3) + 4 * (r4 - l4)
            nudge = moment / max(sum(lobe) - 9 * floor, 2 * top)
            line.expected_hz, line.bin, line.power, line.floor = hz, at, top, floor
            line.shift_cents = (at + nudge - middle) * bin_hz * CENTS_PER_LOG / hz
            line.snr = top / (floor + before[at])
            line.clear = line.snr > self._min_snr and -2 < nudge < 2

    def _search(
        self, power: Samples, floors: list[float], hz: list[float], middles: list[float]
    ) -> list[int]:
        """The bins at the one shift in cents on which the partials agree best."""
        floor, partial_hz, middle = np.array([floors, hz, middles])[:, :, None]
        votes = np.log1p(power / (floor + self._before))
        bins_per_cent = partial_hz / (CENTS_PER_LOG * self.demodulator.bin_hz)
        tried = (middle + 0.5 + bins_per_cent * _SEARCH_CENTS).astype(np.intp)
        tried = np.minimum(np.maximum(tried, _LOWEST_BIN), _HIGHEST_BIN)
        best = (np.add.reduce(votes.take(tried + self._rows)) - _SEARCH_COST).argmax()
        bins: list[int] = tried[:, best].tolist()
        return bins

    def _tune(self, hz: list[float]) -> None:
        self._tuned_hz = hz
        centres_hz = np.array(hz)
        self.demodulator.tune(centres_hz)
        self._before = self._background.lines_at(
            centres_hz[:, None] + _OFFSETS * self.demodulator.bin_hz
        )
        self.before = self._before.tolist()
        self._rows = np.arange(len(hz))[:, None] * BINS
