"""What lies between the piano and the microphone: reverberation, noise, hum and the motor."""

import functools
import math

import numpy as np

from tunerd.sim.voices import Samples

REVERB_TIME_S = (0.3, 0.7)
REVERB_DB = (-18.0, -8.0)  # against the direct sound
NOISE_DBFS = (-70.0, -58.0)
HUM_DBFS = (-68.0, -54.0)
WHINE_DBFS = (-56.0, -42.0)
_HUM_HARMONICS = {1: 1.0, 2: 0.8, 3: 0.5, 4: 0.2, 5: 0.25, 7: 0.12}
_NOISE_LOOP = 2**18


def _draw_level(rng: np.random.Generator, range_db: tuple[float, float]) -> float:
    return math.pow(10, rng.uniform(*range_db) / 20)


@functools.lru_cache(maxsize=2)
def _noise_loop(rate_hz: float, block: int) -> Samples:
    """Pink noise over a white floor, of unit power, with its first block again at its end."""
    hz = np.fft.rfftfreq(_NOISE_LOOP, 1 / rate_hz)
    white = np.fft.rfft(np.random.default_rng(0).standard_normal(_NOISE_LOOP))
    noise = np.fft.irfft(white * np.sqrt(1 / (hz + 40) + 1 / 6000))
    return (np.concatenate([noise, noise[:block]]) / noise.std()).astype(np.float32)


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
        self._whine_orders = np.array([1, 2, 4, microsteps]) / microsteps
        mix = rng.uniform(0.3, 1.0, 4)
        self._whine_levels = mix * (_draw_level(rng, WHINE_DBFS) * math.sqrt(2 / (mix @ mix)))
        self._whine_phases = np.zeros(4)
        self._ramp = np.arange(block, dtype=np.float32)

        self._response = self._draw_response(rng)
        self.memory_blocks = len(self._response)
        # Each spectrum is kept twice, so that the newest `memory_blocks` are always one slice.
        self._heard = np.zeros((2 * self.memory_blocks, block + 1), np.complex64)
        self._newest = 0
        self._two_blocks = np.zeros(2 * block, np.float32)
        self._quiet_blocks = self.memory_blocks + 1

    def forget(self) -> None:
        """Drop the reverberation of all that was heard."""
        self._heard[:] = 0
        self._two_blocks[:] = 0
        self._quiet_blocks = self.memory_blocks + 1

    def reverberate(self, dry: Samples | None) -> Samples:
        """The next block with its reverberation, by partitioned convolution. None is silence."""
        block, memory = self._block, self.memory_blocks
        self._quiet_blocks = self._quiet_blocks + 1 if dry is None else 0
        if self._quiet_blocks > memory + 1:
            return np.zeros(block, np.float32)
        self._two_blocks[:block] = self._two_blocks[block:]
        self._two_blocks[block:] = 0 if dry is None else dry
        self._newest = newest = (self._newest - 1) % memory
        self._heard[newest] = self._heard[newest + memory] = np.fft.rfft(self._two_blocks)
        spectrum = (self._heard[newest : newest + memory] * self._response).sum(axis=0)
        return np.fft.irfft(spectrum)[block:].astype(np.float32)

    def add_background(self, samples: Samples, first_sample: int) -> None:
        at = (first_sample + self._noise_offset) % _NOISE_LOOP
        samples += (
            _noise_loop(self._rate_hz, self._block)[at : at + self._block] * self._noise_level
        )
        at = first_sample % (len(self._hum) - self._block)
        samples += self._hum[at : at + self._block]

    def whine(self, from_step_hz: float, to_step_hz: float) -> Samples:
        """A block of the motor, as its step rate changes evenly."""
        from_step_hz, to_step_hz = abs(from_step_hz), abs(to_step_hz)
        slope = (to_step_hz - from_step_hz) / (2 * self._block)
        radians = self._whine_orders * (math.tau / self._rate_hz)
        angles = radians.astype(np.float32)[:, None] * (
            self._ramp * (from_step_hz + slope * self._ramp)
        )
        angles += self._whine_phases.astype(np.float32)[:, None]
        mean_hz = (from_step_hz + to_step_hz) / 2
        self._whine_phases = (self._whine_phases + radians * (mean_hz * self._block)) % math.tau
        levels = self._whine_levels * (radians * max(from_step_hz, to_step_hz) < math.pi)
        samples: Samples = levels.astype(np.float32) @ np.sin(angles)
        if not (from_step_hz and to_step_hz):
            samples *= (self._ramp if to_step_hz else self._ramp[::-1]) / self._block
        return samples

    def _draw_hum(self, rng: np.random.Generator) -> Samples:
        """A tenth of a second, which is whole cycles of either mains, and one block more."""
        period = round(self._rate_hz / 10)
        angles = np.arange(period + self._block) * (math.tau * self.mains_hz / 10 / period)
        hum = np.zeros(len(angles))
        for harmonic, level in _HUM_HARMONICS.items():
            hum += level * rng.uniform(0.4, 1) * np.sin(harmonic * angles + rng.uniform(0, 6))
        scaled: Samples = (hum * (_draw_level(rng, HUM_DBFS) / hum.std())).astype(np.float32)
        return scaled

    def _draw_response(self, rng: np.random.Generator) -> np.ndarray:
        """The direct sound, then noise that dies away; cut where it has fallen by 45 dB."""
        level = _draw_level(rng, REVERB_DB)
        blocks = math.ceil(0.75 * self.reverb_time_s * self._rate_hz / self._block)
        times_s = np.arange(blocks * self._block) / self._rate_hz
        tail = rng.standard_normal(len(times_s)) * 1000 ** (-times_s / self.reverb_time_s)
        tail[times_s < 0.004] = 0
        response = tail * (level / math.sqrt(tail @ tail))
        response[0] = 1
        return np.fft.rfft(response.reshape(blocks, -1), 2 * self._block).astype(np.complex64)
