"""Each partial of a still note as a slow complex signal: its level and phase at a few moments."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tunerd.ear.spectrum import CENTS_PER_LOG, TINY_POWER, Floats, Samples, taper

Signals = NDArray[np.complex64]

POINTS = 32
MOST_CYCLES = 2000  # of a partial, so that its points are close enough to hold 14 cents either side
_NOISE_CELLS = np.array([-5, -4, -3, 3, 4, 5])  # from the partial, clear of a Hann window's lobe
_NOISE_MARGIN = 6.0  # a point counts half once it has sunk to this multiple of the noise
_CENTRE_FLATTENING = 0.35  # with more, a string in sympathy would outweigh the partial
MOMENTS = np.arange(POINTS, dtype=np.float32)


class Traces(NamedTuple):
    """One row or value for each partial."""

    signals: Signals  # (partials, POINTS)
    hz: Floats  # what each was mixed down by
    noise: Floats  # its power in each point
    first_s: Floats  # from the strike to the first point
    step_s: Floats

    @property
    def radians_per_cent(self) -> Floats:
        """How far a line one cent higher turns ahead in each step."""
        radians: Floats = self.hz * self.step_s * (math.tau / CENTS_PER_LOG)
        return radians


class Shape(NamedTuple):
    """The plainest account of some traces: one line each, dying evenly."""

    cents: Floats  # from what it was mixed down by
    levels: Samples  # (partials, POINTS): log amplitude over the noise
    slopes: Samples  # (partials, 1): of those, for each step
    audible: Samples  # (partials, POINTS): from 0 in the noise to 1
    flattening: Samples  # (partials, POINTS): the gain that takes the decay out


def phasors(angles: NDArray[np.floating]) -> Signals:
    """exp(i angles), in single precision, where NumPy is many times quicker."""
    single = angles.astype(np.float32, copy=False)
    turned = np.empty(single.shape, np.complex64)
    turned.real, turned.imag = np.cos(single), np.sin(single)
    return turned


def take_traces(samples: Samples, rate_hz: float, hz: Floats, since_strike_s: float) -> Traces:
    """Follow the partials at `hz`, through Hann windows that overlap by half."""
    hops = np.minimum(len(samples), MOST_CYCLES * rate_hz / hz).astype(np.intp) // (POINTS + 1)
    signals, noise = np.empty((len(hz), POINTS), np.complex64), np.empty(len(hz))
    for row, (hop, radians) in enumerate(zip(hops.tolist(), math.tau * hz / rate_hz, strict=True)):
        speeds = radians + np.append(0, _NOISE_CELLS) * (math.pi / hop)
        kernels = phasors(np.outer(np.arange(2 * hop), -speeds))
        kernels *= taper(2 * hop, 0.5, 0.5)[:, None] * np.float32(2 / hop)
        frames = np.ascontiguousarray(sliding_window_view(samples, 2 * hop)[::hop][:POINTS])
        bins = (frames @ kernels.view(np.float32)).view(np.complex64)
        signals[row] = bins[:, 0] * phasors(-(radians * hop % math.tau) * MOMENTS)
        # The hammer's noise is over by the second half. The median of noise power is ln 2 of it.
        beside = np.sort(np.abs(bins[POINTS // 2 :, 1:]), axis=None)
        noise[row] = beside[len(beside) // 2] ** 2 / math.log(2) + TINY_POWER
    step_s = hops / rate_hz
    return Traces(signals, hz, noise, since_strike_s + step_s, step_s)


def shape_of(traces: Traces) -> Shape:
    snr = np.abs(traces.signals) ** 2 / traces.noise.astype(np.float32)[:, None]
    levels, lever = np.log(snr + 2) / 2, MOMENTS - MOMENTS.mean()
    slopes = (levels @ lever / (lever @ lever))[:, None]
    audible, flattening = snr / (snr + _NOISE_MARGIN), np.exp(-slopes * lever)
    evened = traces.signals * (audible * flattening**_CENTRE_FLATTENING)
    turn = np.angle((evened[:, 1:] * evened[:, :-1].conj()).sum(axis=1))
    return Shape(turn / traces.radians_per_cent, levels, slopes, audible, flattening)
