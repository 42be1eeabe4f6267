"""Each partial of a still note seen closely: where its lines lie, in any window of time.

A partial may be two or three close lines. Its frequency is their power-weighted centre.
"""

import math

import numpy as np

from tunerd.ear.spectrum import (
    MEAN_OVER_QUARTILE,
    TINY_POWER,
    Floats,
    Samples,
    fast_size,
    rfft,
    taper,
)

_EDGE_S = 0.01
_LINE_SHARE, _TWIN_SHARE = 0.12, 0.56  # of the strongest line's power


class Lines:
    """Narrow spectra around the partials near `hz`, as arrays of (windows, partials, bins).

    A window is (start, end of its rise, start of its fall, end), in seconds.
    """

    def __init__(
        self, samples: Samples, rate_hz: float, hz: Floats, reach_hz: float, windows_s: Floats
    ) -> None:
        size = fast_size(len(samples))
        edge = min(0.5, _EDGE_S * rate_hz / len(samples))
        spectrum = rfft(samples * taper(len(samples), edge, edge), size)
        # A band of the spectrum, transformed back, is that partial mixed down to a slow signal.
        count = fast_size(max(24, 2 * reach_hz * size / rate_hz))
        lowest = np.rint(hz * size / rate_hz).astype(np.intp) - count // 2
        bands = spectrum.take(lowest[:, None] + np.arange(count), mode="clip")
        signals = np.fft.ifft(bands * (taper(count, 0.2, 0.2) * (2 * count)), axis=1)
        self._envelopes = np.abs(signals) ** 2 + TINY_POWER
        self.times_s = np.arange(count) * (size / rate_hz / count)

        start, risen, falling, end = windows_s.T[:, :, None]
        edges = np.minimum(
            (self.times_s - start) / (risen - start), (end - self.times_s) / (end - falling)
        )
        windows = np.sin(np.clip(edges, 0, 1) * (math.pi / 2)).astype(np.float32) ** 2
        self._windows = windows / windows.sum(axis=1, keepdims=True)
        spectra = np.fft.fft(
            signals * (self._windows[:, None] * 2 * count), 2 * count, norm="forward"
        )
        self.power = np.abs(spectra) ** 2 + TINY_POWER
        inner = np.sort(self.power[:, :, count // 3 : -count // 3])
        self.floor = inner[:, :, inner.shape[2] // 4] * MEAN_OVER_QUARTILE
        self._bin_hz, self._lowest_hz = rate_hz / size / 2, lowest * (rate_hz / size)
        self._bins = np.arange(2 * count, dtype=np.float32)

    def mean(self, curve: Floats) -> Floats:
        """(windows, partials): a curve over `times_s`, averaged as each centre averages pitch."""
        squares = self._windows**2
        means: Floats = (squares * curve) @ self._envelopes.T / (squares @ self._envelopes.T)
        return means

    def strongest(self, hz: Floats, reach_hz: Floats) -> tuple[Floats, Samples]:
        """Each partial's peak within reach of `hz` in the first window, and its power in all."""
        near = self.power * (self._distances(hz) <= (reach_hz / self._bin_hz + 0.5)[:, None])
        return self._lowest_hz + near[0].argmax(axis=1) * self._bin_hz, near.max(axis=2)

    def centres(self, hz: Floats, reach_hz: Floats) -> tuple[Floats, Floats]:
        """(windows, partials): the power-weighted centre near `hz`, and its RMS width."""
        clear = np.maximum(self.power - 2 * self.floor[:, :, None], TINY_POWER)
        slopes = (2.5 * self._bin_hz / reach_hz).astype(np.float32)[..., None]
        for _ in range(2):
            weights = clear * np.clip(3 - slopes * self._distances(hz), 1e-9, 1)
            totals = weights.sum(axis=2)
            hz = self._lowest_hz + (weights @ self._bins) / totals * self._bin_hz
        spread = (weights * self._distances(hz) ** 2).sum(axis=2) / totals
        return hz, np.sqrt(spread, dtype=np.float64) * self._bin_hz

    def crowding(self, hz: Floats, reach_hz: Floats) -> tuple[Floats, Floats]:
        """Which partials are split, and which more than a false beat splits them; each 0 or 1.

        A false beat is one weaker line. Other strings give a second about as strong, or a third.
        """
        power = self.power[0] * (self._distances(hz) <= (reach_hz / self._bin_hz)[:, None])
        inner = power[:, 1:-1]
        tops = np.sort(inner * ((inner > power[:, :-2]) & (inner >= power[:, 2:])))
        third, second, first = tops[:, -3:].T
        split = second > np.maximum(_LINE_SHARE * first, 10 * self.floor[0])
        crowded = split & ((second > _TWIN_SHARE * first) | (third > _LINE_SHARE * first))
        return split * 1.0, crowded * 1.0

    def _distances(self, hz: Floats) -> Samples:
        middles = ((hz - self._lowest_hz) / self._bin_hz).astype(np.float32)
        distances: Samples = np.abs(self._bins - middles[..., None])
        return distances
