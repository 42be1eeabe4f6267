"""Each partial of a strike as a slow complex signal, with its decay divided out.

A partial that dies quickly has a broad line. Made level, it is as narrow as the time for which it
stood above the noise allows, so strings a cent or two apart show as separate lines.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tunerd.ear.sharp_start import sharp_for_s
from tunerd.ear.spectrum import (
    CENTS_PER_LOG,
    MEAN_OVER_QUARTILE,
    TINY_POWER,
    Floats,
    Samples,
    fast_size,
    rfft,
    taper,
)

Signals = NDArray[np.complex64]

_EDGE_S = 0.008  # softens the cut at each end, which would splash into every band
_MARGIN_HZ = 14.0  # beyond the lines sought, where the noise is measured
_PASSED_REACHES = 1.73  # the width of a band with its sloping edges, as noise sees it
_DECAYS_PER_S = np.array([0.0, 1.5, 4.0, 10.0, 25.0, 60.0])  # of power; an envelope is their sum
_ENVELOPE_ROUNDS = 12
_RISE_S = 0.2  # the hammer and the room's first echoes blur a line until about now
_FALL_SHARE = 0.15
# No partial is heard for longer than it takes to part lines this close. Later on, a string's
# second polarisation outlasts it, and would be taken for the string.
_FINEST_CENTS = 0.55
_LEVEL_UNTIL_SNR = 10.0  # a partial is made level until it sinks this near the noise in its band
_DEEPEST = 3e-4  # or to this share of its first power
_PADDING = 4  # spectra are this much finer than they resolve, so that they can be interpolated
_LEAST_SNR = 20.0  # of a partial over the whole strike, for it to be used
_FAINTEST = 1e-7  # of the strongest partial's power; below it is only rounding


@dataclass(frozen=True, slots=True)
class Bands:
    """Arrays of (partials,) or (partials, times). A steady line is `windows` times a phasor."""

    numbers: Floats
    hz: Floats  # each band's middle
    times_s: Floats
    signals: Signals  # of unit energy
    windows: Samples  # of unit energy
    noise: Floats  # the energy that noise alone gives one line
    gains: Floats  # what the sound was multiplied by, but for a constant

    @property
    def spans_s(self) -> Floats:
        """How long each partial was heard."""
        step_s = float(self.times_s[1] - self.times_s[0])
        spans_s: Floats = step_s / (self.windows.astype(np.float64) ** 4).sum(axis=1)
        return spans_s

    @property
    def middles_s(self) -> Floats:
        """(partials, 1)"""
        middles_s: Floats = (self.windows**2 @ self.times_s)[:, None]
        return middles_s

    @property
    def widths_cents(self) -> Floats:
        """The gap at which each partial alone would part two lines."""
        return CENTS_PER_LOG / (self.hz * self.spans_s)

    def at_frequencies(self, signals: Signals, hz: Floats) -> Signals:
        """(kinds, partials, tried): the spectra of (kinds, partials, times) at (partials, tried).

        Frequencies count from each band's middle, and time from the middle of its window.
        """
        size, step_s = fast_size(_PADDING * len(self.times_s)), self.times_s[1]
        spectra = np.fft.fft(signals.astype(np.complex64), size, axis=2, norm="forward")
        spectra *= size * phasors(np.fft.fftfreq(size, step_s) * self.middles_s)
        spectra[:, :, size // 2 - 1 : size // 2 + 2] = 0  # all that is beyond the band
        bins = np.clip(hz * (size * step_s), -(size // 2), size // 2)
        below, rows = np.floor(bins).astype(np.intp), np.arange(len(hz))[:, None] * size
        flat = spectra.reshape(len(spectra), -1)
        low, high = (flat.take(at % size + rows, axis=1) for at in (below, below + 1))
        interpolated: Signals = low + (high - low) * (bins - below).astype(np.float32)
        return interpolated


def cut_bands(
    samples: Samples,
    rate_hz: float,
    numbers: Floats,
    hz: Floats,
    *,
    reach_cents: float,
    since_strike_s: float = 0.0,
    sharp_start_cents: float = 0.0,
) -> Bands | None:
    """The bands within `reach_cents` of the partials at `hz`. None if none of them sounds."""
    f1_hz, seconds = float(hz[0] / numbers[0]), len(samples) / rate_hz
    reach_hz = np.minimum(hz * (reach_cents / CENTS_PER_LOG) + _MARGIN_HZ + 2 / seconds, f1_hz / 2)
    times_s, signals, noise = mix_down(samples, rate_hz, hz, reach_hz)
    fade_s = sharp_for_s(f1_hz)
    ahead_s = sharp_start_cents / CENTS_PER_LOG * fade_s * np.exp(-since_strike_s / fade_s)
    signals *= phasors(hz[:, None] * (ahead_s * np.exp(-times_s / fade_s)))

    band_noise = (noise * _PASSED_REACHES * reach_hz)[:, None]
    envelopes = envelopes_of(np.abs(signals) ** 2, times_s, band_noise)
    rise = np.clip((times_s + since_strike_s) / min(_RISE_S, seconds / 3), 0, 1)
    edges = np.sin(rise * math.pi / 2) * np.sqrt(taper(len(times_s), 0.05, _FALL_SHARE))
    edges = edges / (1 + (times_s * hz[:, None] * (_FINEST_CENTS / CENTS_PER_LOG)) ** 4)
    gains = edges / np.sqrt(envelopes + _LEVEL_UNTIL_SNR * band_noise + _DEEPEST * envelopes[:, :1])
    signals, windows = signals * gains, gains * np.sqrt(envelopes)
    windows /= np.sqrt((windows**2).sum(axis=1, keepdims=True))
    line_noise = noise / (times_s[1] - times_s[0]) * ((gains * windows) ** 2).sum(axis=1)
    energies = (np.abs(signals) ** 2).sum(axis=1)
    # Noise is not there to be explained.
    energies = np.maximum(energies - (gains**2 * band_noise).sum(axis=1), 0.3 * energies)
    heard = (energies > _LEAST_SNR * line_noise) & (envelopes[:, 0] > _FAINTEST * envelopes.max())
    if not heard.any():
        return None
    return Bands(
        numbers[heard],
        hz[heard],
        times_s,
        (signals / np.sqrt(energies)[:, None])[heard].astype(np.complex64),
        windows[heard].astype(np.float32),
        (line_noise / energies)[heard],
        gains[heard],
    )


def phasors(turns: Floats) -> Signals:
    angles = ((turns - np.rint(turns)) * math.tau).astype(np.float32)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result


def mix_down(
    samples: Samples, rate_hz: float, hz: Floats, reach_hz: Floats, *, fineness: float = 1.1
) -> tuple[Floats, Signals, Floats]:
    """Times, each band moved to 0 Hz, and its noise as power per hertz.

    The times are `fineness` times closer than the widest band needs.
    """
    size = fast_size(1.1 * len(samples))
    edge = min(0.5, _EDGE_S * rate_hz / len(samples))
    spectrum = rfft(samples * taper(len(samples), edge, edge), size)
    bin_hz = rate_hz / size
    count = fast_size(max(32, 2 * fineness * reach_hz.max() / bin_hz))
    offsets = np.fft.fftfreq(count, 1 / count).astype(np.intp)
    middles = np.rint(hz / bin_hz).astype(np.intp)
    inside = np.clip(5 - 5 * np.abs(offsets) * bin_hz / reach_hz[:, None], 0, 1)
    bands = spectrum.take(middles[:, None] + offsets, mode="clip") * inside.astype(np.float32)
    signals = np.fft.ifft(bands, axis=1, norm="forward")
    times_s = np.arange(count) / (count * bin_hz)
    kept = max(8, int(count * len(samples) / size))
    times_s, signals = times_s[:kept], signals[:, :kept]
    signals = signals * phasors((middles * bin_hz - hz)[:, None] * times_s)

    # A full taper shuts out the hammer and the lines' own skirts, and leaves the steady noise.
    window = taper(kept, 0.5, 0.5)
    power = np.abs(np.fft.fft(signals * window, count, axis=1)) ** 2
    ordered = np.sort(np.where(inside == 1, power, np.inf), axis=1)
    quartiles = ordered[np.arange(len(hz)), (inside == 1).sum(axis=1) // 4]
    noise = quartiles * MEAN_OVER_QUARTILE / (float(window @ window) * count * bin_hz)
    return times_s, signals.astype(np.complex64), noise + TINY_POWER


def envelopes_of(power: Samples, times_s: Floats, noise: Floats) -> Floats:
    """Each partial's power as a sum of decays, which can follow two stages but not a beat."""
    decays = np.exp(-_DECAYS_PER_S[:, None] * times_s)
    amounts = np.maximum(power @ decays.T / decays.sum(axis=1), TINY_POWER) / len(decays)
    amounts *= np.exp(-3.0 / (1 + _DECAYS_PER_S * times_s[-1]))
    for _ in range(_ENVELOPE_ROUNDS):
        fitted = 1 / (amounts @ decays + noise)
        amounts *= (power * fitted**2) @ decays.T / (fitted @ decays.T)
    envelopes: Floats = amounts @ decays + TINY_POWER
    return envelopes


def levers_cents(numbers: Floats, b: float) -> Floats:
    """How far each partial rises against the first, for each share by which B grows."""
    squares = b * numbers**2
    levers: Floats = CENTS_PER_LOG / 2 * (squares - b) / (1 + squares)
    return levers


def partial_cents(levers: Floats, cents: Floats | float, b_shares: Floats | float) -> Floats:
    """(partials, ...). A string that is let down grows stiffer, as B goes with 1 / tension."""
    moved: Floats = cents + np.multiply.outer(levers, b_shares - 2 * cents / CENTS_PER_LOG)
    return moved
