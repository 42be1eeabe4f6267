"""What lies between the piano and the microphone: reverberation, noise, hum and the motor."""

import functools
import math
from bisect import bisect_left

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tunerd.sim.voices import Samples

REVERB_TIME_S = (0.3, 0.7)
ECHOES = 48
REVERB_DB = (-18.0, -8.0)  # against the direct sound
# These levels are before the microphone's gain.
NOISE_DBFS = (-70.0, -58.0)
HUM_DBFS = (-68.0, -54.0)
WHINE_DBFS = (-56.0, -42.0)
_HUM_HARMONICS = {1: 1.0, 2: 0.8, 3: 0.5, 4: 0.2, 5: 0.25, 7: 0.12}
_NOISE_LOOP, _WHINE_CYCLE = 2**18, 2**13


def _draw_level(rng: np.random.Generator, range_db: tuple[float, float]) -> float:
    return math.pow(10, rng.uniform(*range_db) / 20)


@functools.lru_cache(maxsize=2)
def _noise_loop(rate_hz: float, block: int) -> Samples:
    """Pink noise over a white floor, of unit power, with its first block again at its end."""
    hz = np.fft.rfftfreq(_NOISE_LOOP, 1 / rate_hz)
    white = np.fft.rfft(np.random.default_rng(0).standard_normal(_NOISE_LOOP))
    noise = np.fft.irfft(white * np.sqrt(1 / (hz + 40) + 1 / 6000))
    return np.asarray(np.concatenate([noise, noise[:block]]) / noise.std(), np.float32)


class Room:
    """One seeded room, a block at a time."""

    def __init__(self, seed: int, rate_hz: float, block: int, microsteps: int = 16) -> None:
        rng = np.random.default_rng([seed, 0])
        self._rate_hz, self._block = rate_hz, block
        self.reverb_time_s = rng.uniform(*REVERB_TIME_S)
        self.mains_hz = int(rng.choice((50, 60)))
        self._noise_level = np.float32(_draw_level(rng, NOISE_DBFS))
        self._noise_offset = int(rng.integers(_NOISE_LOOP))
        self._hum = self._draw_hum(rng)

        # A stepper sings at its rate of full steps, at harmonics of that, and at its pulse rate.
        self._microsteps = microsteps
        self._whine_harmonics = sorted((1, 2, 4, microsteps))
        self._whine_cycles = self._draw_whine(rng)
        self._whine_at = 0.0
        self._ramp = np.arange(block, dtype=np.float64)

        delays, self._echo_levels = self._draw_echoes(rng)
        self.memory_blocks = math.ceil(delays.max() / block)
        # Each block is kept twice, so that the recent past is always one slice.
        self._span = (self.memory_blocks + 1) * block
        self._heard = np.zeros(2 * self._span, np.float32)
        self._windows = sliding_window_view(self._heard, block)
        self._echo_starts = self._span - delays
        self._newest = 0
        self._quiet_blocks = self.memory_blocks + 1

    def forget(self) -> None:
        """Drop the reverberation of all that was heard."""
        self._heard[:] = 0
        self._quiet_blocks = self.memory_blocks + 1

    def take(self, dry: Samples | None) -> None:
        """The next block of direct sound. None is silence."""
        self._quiet_blocks = self._quiet_blocks + 1 if dry is None else 0
        self._newest = (self._newest + self._block) % self._span
        for start in (self._newest, self._newest + self._span):
            self._heard[start : start + self._block] = 0 if dry is None else dry

    def reverberate(self) -> Samples:
        """The block last taken, with the echoes of all before it."""
        if self._quiet_blocks > self.memory_blocks:
            return np.zeros(self._block, np.float32)
        samples: Samples = self._echo_levels.dot(self._windows[self._echo_starts + self._newest])
        return samples

    def add_background(self, samples: Samples, first_sample: int) -> None:
        at = (first_sample + self._noise_offset) % _NOISE_LOOP
        samples += (
            _noise_loop(self._rate_hz, self._block)[at : at + self._block] * self._noise_level
        )
        at = first_sample % (len(self._hum) - self._block)
        samples += self._hum[at : at + self._block]

    def whine(self, from_step_hz: float, to_step_hz: float) -> Samples:
        """A block of the motor, as its step rate changes evenly."""
        fastest_hz = max(from_step_hz, to_step_hz) / self._microsteps
        heard = bisect_left(self._whine_harmonics, self._rate_hz / 2 / fastest_hz)
        scale = _WHINE_CYCLE / self._microsteps / self._rate_hz
        speed, speeding = from_step_hz * scale, (to_step_hz - from_step_hz) * scale / 2
        at = self._ramp * (speed + speeding / self._block * self._ramp if speeding else speed)
        at += self._whine_at
        self._whine_at = (self._whine_at + (speed + speeding) * self._block) % _WHINE_CYCLE
        samples: Samples = self._whine_cycles[heard].take(at.astype(np.intp) & (_WHINE_CYCLE - 1))
        if not (from_step_hz and to_step_hz):
            samples *= (self._ramp if to_step_hz else self._ramp[::-1]) / self._block
        return samples

    def _draw_whine(self, rng: np.random.Generator) -> Samples:
        """One full step of sound. Row `n` has the lowest `n` harmonics."""
        mix = rng.uniform(0.3, 1.0, len(self._whine_harmonics))
        levels = mix * (_draw_level(rng, WHINE_DBFS) * math.sqrt(2 / (mix @ mix)))
        angles = np.linspace(0, math.tau, _WHINE_CYCLE, endpoint=False, dtype=np.float32)
        cycles = np.zeros((len(levels) + 1, _WHINE_CYCLE), np.float32)
        for row, (harmonic, level) in enumerate(zip(self._whine_harmonics, levels, strict=True)):
            cycles[row + 1] = cycles[row] + level * np.sin(harmonic * angles)
        return cycles

    def _draw_hum(self, rng: np.random.Generator) -> Samples:
        """A tenth of a second, which is whole cycles of either mains, and one block more."""
        period = round(self._rate_hz / 10)
        angles = np.arange(period + self._block) * (math.tau * self.mains_hz / 10 / period)
        hum = np.zeros(len(angles))
        for harmonic, level in _HUM_HARMONICS.items():
            hum += level * rng.uniform(0.4, 1) * np.sin(harmonic * angles + rng.uniform(0, 6))
        scaled: Samples = (hum * (_draw_level(rng, HUM_DBFS) / hum.std())).astype(np.float32)
        return scaled

    def _draw_echoes(self, rng: np.random.Generator) -> tuple[NDArray[np.intp], Samples]:
        """The direct sound, then echoes of random sign that thin out, until 45 dB down."""
        edges_s = 0.004 + 0.75 * self.reverb_time_s * np.linspace(0, 1, ECHOES + 1) ** 1.6
        times_s = rng.uniform(edges_s[:-1], edges_s[1:])
        levels = np.sqrt(np.diff(edges_s)) * 1000 ** (-times_s / self.reverb_time_s)
        levels *= rng.choice((-1, 1), ECHOES) * _draw_level(rng, REVERB_DB) / np.linalg.norm(levels)
        delays = np.append(0, times_s * self._rate_hz).astype(np.intp)
        return delays, np.append(1, levels).astype(np.float32)
