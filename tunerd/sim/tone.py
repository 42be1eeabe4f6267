"""The sound of a synthetic string, and of the hammer that strikes it."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from tunerd.notes import A0, A4, C8, cents_to_hz
from tunerd.sim.voices import Clip, Floats, Samples, Sines

FALSE_BEAT_SHARE = 0.2
FALSE_BEAT_SPLIT_CENTS = (1.5, 5.0)
FALSE_BEAT_LEVEL = (0.25, 0.7)
SHARP_START_CENTS = (0.8, 2.0)  # on a test blow; it goes with the square of the force
AFTERSOUND_DB = (-20.0, -10.0)
PHANTOM_DB = (-30.0, -12.0)  # on a test blow, against the mean of the two parents
MAX_PARTIALS, MAX_PHANTOMS = 40, 14
HIGHEST_PARTIAL_HZ = 11_000.0

# By key, at A0, A4, C6 and C8. Decays are the first partial's time to fall to 1/e.
_KEYS = (A0, A4, 84, C8)
_PROMPT_DECAY_S = (2.0, 0.45, 0.2, 0.06)
_AFTER_DECAY_S = (8.0, 2.5, 1.1, 0.25)
_TEST_BLOW_PEAK = (0.36, 0.3, 0.24, 0.12)
_HAMMER_AGAINST_STRING = (0.12, 0.2, 0.4, 1.0)


@functools.cache
def _by_key(key: int, values: tuple[float, ...]) -> float:
    return math.exp(np.interp(key, _KEYS, np.log(values)))


def strike_peak(key: int, force: float) -> float:
    """About the highest sample that one string gives at the microphone."""
    return _by_key(key, _TEST_BLOW_PEAK) * math.pow(force, 1.3)


@dataclass(frozen=True, slots=True)
class Tone:
    """One string's lines. Each is a partial, or a phantom at the sum of two partials."""

    key: int
    b: float  # at 0 cents
    false_beat_cents: float  # how far each partial is split; 0 for a clean string
    sharp_start_cents: float
    sharp_for_s: float
    squares: Floats  # (2, lines): partial numbers squared; the second is 0 but for phantoms
    multiples: Floats  # (2, lines): the same numbers, detuned by any false beat
    amplitudes: Floats
    decays_per_s: Floats
    phases: Floats

    def b_at(self, cents: float) -> float:
        """B falls as tension rises, because f0² B is the wire's own stiffness."""
        stiffness = self.b / (1 + self.b)
        return stiffness / max(math.pow(2, cents / 600) - stiffness, stiffness)

    def lines_hz(self, cents: float) -> Floats:
        b = self.b_at(cents)
        f0_hz = cents_to_hz(self.key, cents) / math.sqrt(1 + b)
        parents_hz = self.multiples * np.sqrt(f0_hz**2 + f0_hz**2 * b * self.squares)
        lines_hz: Floats = parents_hz[0] + parents_hz[1]
        return lines_hz

    def strike(self, force: float, rate_hz: float) -> Sines:
        """A harder blow is louder, brighter, richer in phantoms, and starts sharper."""
        corner_hz = (500 + 1.2 * cents_to_hz(self.key)) * (0.6 + 1.6 * force)
        amplitudes = self.amplitudes / (1 + (self.lines_hz(0.0) / corner_hz) ** 2)
        amplitudes[self.squares[1] > 0] *= force
        # Many lines in random phase peak at about twice their root sum of squares.
        peak = min(amplitudes.sum(), 2 * math.sqrt(amplitudes @ amplitudes))
        return Sines(
            rate_hz,
            self.lines_hz,
            amplitudes * (strike_peak(self.key, force) / peak),
            self.decays_per_s,
            self.phases,
            sharp_cents=self.sharp_start_cents * min(1.0, force) ** 2,
            sharp_for_s=self.sharp_for_s,
        )


def draw_tone(
    seed: int, key: int, string: int, b: float, *, false_beat: bool | None = None
) -> Tone:
    """The strings of a unison share their hammer and place on the bridge, so sound alike."""
    shared = np.random.default_rng([seed, key])
    own = np.random.default_rng([seed, key, string])
    f1_hz = cents_to_hz(key)
    numbers = np.arange(1.0, MAX_PARTIALS + 1)
    partials_hz = numbers * f1_hz * np.sqrt((1 + b * numbers**2) / (1 + b))
    count = int(np.searchsorted(partials_hz, HIGHEST_PARTIAL_HZ))
    numbers, partials_hz = numbers[:count], partials_hz[:count]

    strike_point = np.abs(np.sin(math.pi * numbers / shared.uniform(7.5, 9.0))) + 0.03
    # A soundboard is too small to radiate the bass fundamentals.
    radiated = 1 / (1 + (shared.uniform(80, 140) / partials_hz) ** 4)
    scatter_db = shared.normal(0, 4.5, count) + own.normal(0, 1.5, count)
    roll_off = numbers ** -np.interp(key, (A0, 60, C8), (0.7, 1.2, 2.6))
    levels = strike_point * radiated * roll_off * 10 ** (scatter_db / 20)
    phases = shared.uniform(0, math.tau, count) + own.normal(0, 0.3, count)
    faster = (1 + (partials_hz - f1_hz) / (400 + f1_hz)) * shared.lognormal(0, 0.25, (2, count))
    prompt = faster[0] / _by_key(key, _PROMPT_DECAY_S)
    after = faster[1] / _by_key(key, _AFTER_DECAY_S)
    after_levels = levels * 10 ** (own.uniform(*AFTERSOUND_DB, count) / 20)

    # Rows: the two parents, detune, amplitude, decay, phase.
    none, unity = np.zeros(count), np.ones(count)
    lines = np.hstack(
        [
            [numbers, none, unity, levels, prompt, phases],
            [numbers, none, unity, after_levels, after, phases],
        ]
    )
    drawn_false = own.random() < FALSE_BEAT_SHARE
    split_cents = 0.0
    if drawn_false if false_beat is None else false_beat:
        split_cents = own.uniform(*FALSE_BEAT_SPLIT_CENTS)
        lines = _split(lines, split_cents * own.choice((-1, 1)), own.uniform(*FALSE_BEAT_LEVEL))

    sums = np.sort(own.permutation(np.arange(2, count + 1))[:MAX_PHANTOMS])
    low, high = sums // 2, sums - sums // 2
    phantom_levels = np.sqrt(levels[low - 1] * levels[high - 1])
    phantoms = [
        low,
        high,
        np.ones(len(sums)),
        phantom_levels * 10 ** (own.uniform(*PHANTOM_DB, len(sums)) / 20),
        (prompt[low - 1] + prompt[high - 1] + after[low - 1] + after[high - 1]) / 2,
        phases[low - 1] + phases[high - 1],
    ]
    lines = np.hstack([lines, phantoms])
    sharp_for_s = min(0.6, _by_key(key, _PROMPT_DECAY_S) / 2)
    sharp_cents = own.uniform(*SHARP_START_CENTS)
    squares, multiples = lines[:2] ** 2, lines[:2] * lines[2]
    return Tone(key, b, split_cents, sharp_cents, sharp_for_s, squares, multiples, *lines[3:])


def _split(lines: Floats, split_cents: float, level: float) -> Floats:
    """Two lines for each, with the string's pitch at their power-weighted centre."""
    weaker_share = level**2 / (1 + level**2)
    stronger, weaker = lines.copy(), lines.copy()
    stronger[2] *= 2 ** (-split_cents * weaker_share / 1200)
    weaker[2] *= 2 ** (split_cents * (1 - weaker_share) / 1200)
    weaker[3] *= level
    return np.hstack([stronger, weaker])


@functools.lru_cache(maxsize=64)
def _knock(rate_hz: float, variant: int) -> Samples:
    """A click of felt on wire, and the thump of the key bed and soundboard. Its peak is 1."""
    rng = np.random.default_rng(variant)
    times_s = np.arange(round(0.3 * rate_hz)) / rate_hz
    hz = np.fft.rfftfreq(len(times_s), 1 / rate_hz)
    knock = np.zeros(len(times_s))
    for corner_hz, decay_s, level in ((2500, 0.008, 0.7), (500, 0.045, 1.0)):
        spectrum = np.fft.rfft(rng.standard_normal(len(times_s)))
        noise = np.fft.irfft(spectrum * hz / (hz + 80) / (1 + (hz / corner_hz) ** 2), len(times_s))
        knock += level * noise / noise.std() * np.exp(-times_s / decay_s)
    return np.asarray(knock / np.abs(knock).max(), np.float32)


def knock(peak: float, rate_hz: float, variant: int) -> Clip:
    """A burst of noise, one of sixteen."""
    return Clip(_knock(rate_hz, variant % 16) * np.float32(peak))


def hammer_noise(key: int, force: float, rate_hz: float, variant: int) -> Clip:
    """Faint in the bass, and as loud as the string at the top."""
    return knock(strike_peak(key, force) * _by_key(key, _HAMMER_AGAINST_STRING), rate_hz, variant)
