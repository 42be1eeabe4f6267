"""Each partial of a still note under the magnifying glass: where its lines lie, and how it moves.

A partial may be two or three close lines. Its frequency is their power-weighted centre.
"""

import math

import numpy as np

from tunerd.ear.spectrum import (
    CENTS_PER_LOG,
    MEAN_OVER_QUARTILE,
    TINY_POWER,
    Floats,
    Samples,
    fast_size,
    taper,
)

_EDGE_S = 0.01


class Lines:
    """The partials near `hz`, each mixed down to a slow complex signal."""

    def __init__(self, samples: Samples, rate_hz: float, hz: Floats, reach_hz: float) -> None:
        self.seconds = len(samples) / rate_hz
        size = fast_size(len(samples) * 1.05)
        edge = min(0.5, _EDGE_S / self.seconds)
        spectrum = np.fft.rfft(samples * taper(len(samples), edge, edge), size)
        count = fast_size(max(16, 2 * reach_hz * size / rate_hz))
        middles = np.rint(hz * size / rate_hz).astype(np.intp)
        bands = spectrum.take(middles[:, None] + (np.arange(count) - count // 2), mode="clip")
        bands *= taper(count, 0.2, 0.2) * np.float32(2 * count / size)
        self._signals = np.fft.ifft(bands, axis=1)
        self.times_s = np.arange(count) * (size / rate_hz / count)
        self._size = 2 * count
        self.bin_hz = rate_hz / size / 2
        self._bins = np.arange(self._size, dtype=np.float32)
        self._lowest_hz = (middles - count // 2) * (rate_hz / size)

    def window(self, from_s: float, to_s: float, rise: float, fall: float) -> Floats:
        along = (self.times_s - from_s) / (to_s - from_s)
        edge = np.clip(np.minimum(along / rise, (1 - along) / fall), 0, 1)
        window: Floats = np.sin(edge * (math.pi / 2)) ** 2
        return window

    def power(self, window: Floats) -> Samples:
        """(partials, bins), scaled so that a sine of amplitude A peaks at A²."""
        scaled = (window / window.sum(axis=-1, keepdims=True)).astype(np.float32)
        power: Samples = np.abs(np.fft.fft(self._signals * scaled, self._size, axis=1)) ** 2
        return power + np.float32(TINY_POWER)

    def envelopes(self) -> Samples:
        """(partials, times) of power."""
        power: Samples = np.abs(self._signals) ** 2
        return power

    def floor(self, power: Samples) -> Samples:
        """Each partial's mean noise power in a bin."""
        inner = power[:, self._size // 6 : -self._size // 6]
        quartile = inner.shape[1] // 4
        floor: Samples = np.partition(inner, quartile, axis=1)[:, quartile] * MEAN_OVER_QUARTILE
        return floor

    def strongest(self, power: Samples, hz: Floats, reach_hz: Floats) -> tuple[Floats, Samples]:
        """The frequency and power of each partial's highest bin within reach of `hz`."""
        near = power * (self._distances(hz) <= (reach_hz / self.bin_hz + 0.5)[:, None])
        return self._lowest_hz + near.argmax(axis=1) * self.bin_hz, near.max(axis=1)

    def centres(
        self, power: Samples, floor: Samples, hz: Floats, reach_hz: Floats
    ) -> tuple[Floats, Floats]:
        """Each partial's power-weighted centre within reach of `hz`, and its RMS width."""
        clear = np.maximum(power - 2 * floor[:, None], TINY_POWER)
        reach = (reach_hz / self.bin_hz).astype(np.float32)[:, None]
        for _ in range(2):
            weights = clear * np.clip(3 - 2.5 / reach * self._distances(hz), 1e-12, 1)
            totals = weights.sum(axis=1)
            hz = self._lowest_hz + (weights @ self._bins) / totals * self.bin_hz
        spread = (weights * self._distances(hz) ** 2).sum(axis=1) / totals
        return hz, np.sqrt(spread, dtype=np.float64) * self.bin_hz

    def flatten(self, hz: Floats, cents: Floats) -> None:
        """Take out a pitch curve, given in cents at each of `times_s`."""
        seconds = (np.cumsum(cents) - cents / 2) * (self.times_s[1] / CENTS_PER_LOG)
        self._signals *= np.exp(-1j * math.tau * hz[:, None] * seconds)

    def _distances(self, hz: Floats) -> Samples:
        middles = ((hz - self._lowest_hz) / self.bin_hz).astype(np.float32)
        distances: Samples = np.abs(self._bins - middles[:, None])
        return distances
