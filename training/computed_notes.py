"""Computed notes of known pitch, as the ear's traces, for the network to learn from.

They share no code with the virtual rig and use no recording. Each range is an estimate from the
physics of strings and rooms, and is meant to be wider than any one piano's.
Arrays are (notes, partials, times).
"""

import math

import numpy as np
import scipy.fft

from tunerd.ear.neural.features import describe
from tunerd.ear.neural.network import COMPARED, highest_compared
from tunerd.ear.neural.traces import MOST_CYCLES, POINTS, Traces, phasors, shape_of
from tunerd.ear.sharp_start import sharp_for_s
from tunerd.ear.spectrum import CENTS_PER_LOG, HIGHEST_HZ, taper

FINE = 3  # computed moments for each point of a trace
TIMES = 128
WINDOW = taper(2 * FINE, 0.5, 0.5) / FINE

FIRST_PARTIAL_HZ = (120, 4500)
USUAL_HEARD_S = (0.5, 1.45)  # at 520 Hz; operators strike higher keys more quickly
ANY_HEARD_S = (0.14, 1.8)
HAMMER_S = 0.015  # left out of a measurement
MISPLACED_CENTS = (0.5, 5.0)  # how far from a partial the ear first looks
LATE_SHARE = 0.12  # of notes are heard only from the end of a turn of the pin
TURN_CENTS = 4.0
DAMPED_SHARE = 0.35  # of notes with a damper are let go before the listening ends,
DAMPED_FOR_S = (0.02, 0.35)  # by so much, or half of it at most
DAMPING_PER_S = (8, 70)
DECAY_PER_S = 3.0  # of amplitude, at 500 Hz
DECAY_EXPONENT = 0.75
DECAY_SPREAD = 0.45  # as a logarithm: between strings, and again between partials
SUSTAINED_SHARE = 0.2  # of strings ring up to five times longer
EXPECTED_SHARP_CENTS = (0.2, 1.6)
ANY_SHARP_CENTS = (0.0, 2.2)  # where the blow's force was misjudged
AFTERSOUND_LEVEL = (0.06, 0.32)
AFTERSOUND_DECAY = (0.08, 0.9)  # of the main line's
AFTERSOUND_CENTS = (0.0, 1.35)
FALSE_BEAT_SHARE = 0.25
FALSE_BEAT_LEVEL = (0.2, 0.8)
FALSE_BEAT_CENTS = (1.2, 5.5)
LEAK_LEVEL = (0.0, 0.17)
LEAK_DAMPING_PER_S = (6, 20)
UNISON_SPREAD_CENTS = (1.5, 15)
UNDAMPED_FROM_HZ = 1400
DAMPED_UP_TO_HZ = 1700  # the two overlap, as pianos differ
SYMPATHY_LEVEL = (0.0, 0.35)  # of each of three strings, if it is exactly at the partial's pitch
SHAKEN_LEVEL = (0.001, 0.01)  # of the first partial: the blow alone wakes every undamped string
SYMPATHY_SPREAD_CENTS = (5, 35)
SYMPATHY_DECAY_PER_S = (0.5, 2.5)  # at 1500 Hz, and in proportion above
STRAY_LEVEL = (0.01, 0.3)  # a phantom partial, or any other line
THUMP_LEVEL = (0.002, 0.15)  # in a band of 200 Hz
THUMP_S = (0.008, 0.06)
REVERB_S = (0.25, 0.8)
REVERB_DB = (-13, -1)
SNR_DB = (35, 78)  # of the first partial, at the strike
POOR_SNR_DB = (15, 40)
FALL_DB = (3, 20)  # from each partial to the next, and less in proportion under FULL_FALL_HZ
FULL_FALL_HZ = 800


class Dice:
    """Draws one value for each note or, with `each`, for each of its partials."""

    def __init__(self, rng, notes):
        self.rng, self.notes = rng, notes

    def _shape(self, each):
        return self.notes, COMPARED if each else 1, 1

    def even(self, low, high, each=False):
        return self.rng.uniform(low, high, self._shape(each)).astype(np.float32)

    def log(self, low, high, each=False):
        return np.exp(self.even(math.log(low), math.log(high), each))

    def normal(self, sigma, each=False):
        return self.rng.standard_normal(self._shape(each), np.float32) * sigma

    def chance(self, share, each=False):
        return self.even(0, 1, each) < share

    def sign(self, up=0.5, each=False):
        return np.where(self.chance(up, each), np.float32(1), np.float32(-1))

    def phase(self):
        return self.even(0, math.tau, each=True)

    def noise(self):
        parts = self.rng.standard_normal((self.notes, COMPARED, 2 * TIMES), np.float32)
        return parts.view(np.complex64) * np.float32(math.sqrt(0.5))


class Notes:
    """Some notes. Each partial is mixed down by its true frequency."""

    def __init__(self, rng, count):
        self.dice = dice = Dice(rng, count)
        self.f1_hz = dice.log(*FIRST_PARTIAL_HZ)
        self.numbers = self.some_partials()
        self.hz = np.minimum(self.f1_hz * self.numbers, HIGHEST_HZ)
        usual_s = dice.log(*USUAL_HEARD_S) * (self.f1_hz / 520) ** -0.2
        heard_s = np.where(dice.chance(0.7), usual_s, dice.log(*ANY_HEARD_S))
        self.tick_s = np.minimum(heard_s, MOST_CYCLES / self.hz) / (FINE * (POINTS + 1))
        self.let_go_s = np.maximum(heard_s - dice.log(*DAMPED_FOR_S), heard_s / 2)
        self.times_s = self.tick_s * (np.arange(TIMES, dtype=np.float32) + 0.5)
        self.per_cent = self.hz * (math.tau / CENTS_PER_LOG)  # radians a second
        self.late = dice.chance(LATE_SHARE)
        spare = TIMES - FINE * (POINTS + 1)
        first = np.where(self.late, dice.even(0.3, 1) * spare, HAMMER_S / self.tick_s)
        self.first = np.rint(first).astype(int).clip(1, spare)
        longer = dice.chance(SUSTAINED_SHARE) * dice.even(0, math.log(5))
        spread = dice.normal(DECAY_SPREAD) + dice.normal(DECAY_SPREAD, each=True) - longer
        self.decay = np.minimum(
            DECAY_PER_S * (self.hz / 500) ** DECAY_EXPONENT * np.exp(spread), 70
        )
        self.after_decay = dice.log(*AFTERSOUND_DECAY)
        scatter_db = dice.normal(6, each=True) * (self.numbers > 1)
        fall_db = dice.even(*FALL_DB) * np.minimum(self.f1_hz / FULL_FALL_HZ, 1)
        self.level_db = scatter_db - fall_db * (self.numbers - 1)  # of the first's
        self.sharp_cents = dice.log(*EXPECTED_SHARP_CENTS)
        self.sharp_for_s = np.vectorize(sharp_for_s, otypes="f")(self.f1_hz)

    def some_partials(self):
        """The first, and others of those that are compared, as all would take too long."""
        highest = highest_compared(self.f1_hz[:, 0])
        upper = np.arange(2, highest.max() + 1, dtype=np.float32)
        lots = self.dice.rng.random((len(highest), len(upper))) + (upper > highest)
        drawn = upper[lots.argsort(axis=1)[:, : COMPARED - 1]]
        return np.insert(drawn, 0, 1, axis=1)[..., None]

    def line(self, decay, cents, phase=0):
        """One that the trace's rate cannot hold is left out, as the ear's window leaves it."""
        radians = cents * self.per_cent
        held = np.abs(radians * self.tick_s) < math.pi
        return phasors(radians * self.times_s + phase) * (held * np.exp(-decay * self.times_s))

    def polarised(self, decay):
        """The main line, and the aftersound that outlasts it."""
        dice = self.dice
        side = dice.sign() * dice.sign(dice.even(0.5, 1), each=True)
        slower = decay * np.minimum(self.after_decay * np.exp(dice.normal(0.3, True)), 1)
        after = self.line(slower, side * dice.even(*AFTERSOUND_CENTS, True), dice.phase())
        return np.exp(-decay * self.times_s) + dice.log(*AFTERSOUND_LEVEL, True) * after

    def string(self):
        """With a false beat, its pitch is the power-weighted centre of the two halves."""
        dice = self.dice
        # One blow starts both halves together, but the soundboard may not radiate them alike.
        unlike = dice.chance(0.4) * dice.even(0, 1)
        level = dice.chance(FALSE_BEAT_SHARE) * dice.even(*FALSE_BEAT_LEVEL)
        split = dice.sign() * dice.even(*FALSE_BEAT_CENTS) * (1 + unlike * dice.normal(0.2, True))
        centre = split * level**2 / (1 + level**2)
        one = self.polarised(self.decay)
        own = self.polarised(self.decay * np.exp(unlike * dice.normal(0.3, True)))
        other = np.where(unlike > 0, own, one) * (level * np.exp(unlike * dice.normal(0.3, True)))
        other *= self.line(0, split, (0.1 + 1.5 * unlike) * dice.normal(1, True))
        return (one + other) * phasors(self.per_cent * (self.glide() - centre * self.times_s))

    def glide(self):
        """In cent-seconds: the sharp start, and a turn of the pin before the listening."""
        dice = self.dice
        judged = self.sharp_cents * np.exp(dice.normal(0.4))
        sharp = np.where(dice.chance(0.85), judged, dice.even(*ANY_SHARP_CENTS))
        by_energy_s = np.sqrt(self.sharp_for_s / (2 * self.decay[:, :1]))
        sinks_s = np.where(dice.chance(0.7), self.sharp_for_s, by_energy_s)
        sinks_s = sinks_s * np.exp(dice.normal(0.25))
        stopped_s = self.first * self.tick_s * dice.even(0.5, 0.8)
        turn = self.late * dice.normal(TURN_CENTS) / (2 * stopped_s)
        before = turn * np.minimum(self.times_s - stopped_s, 0) ** 2
        return before.astype(np.float32) - sharp * sinks_s * np.exp(-self.times_s / sinks_s)

    def damper(self):
        """After it falls, only the room sounds the note."""
        dice = self.dice
        falls = dice.chance(DAMPED_SHARE) & (self.f1_hz < DAMPED_UP_TO_HZ) & ~self.late
        damped_s = np.maximum(self.times_s - self.let_go_s, 0)
        return np.exp(-dice.log(*DAMPING_PER_S) * falls * damped_s)

    def others(self):
        """Wedged strings, undamped ones in sympathy, a stray line and the hammer."""
        dice, upper = self.dice, self.numbers > 1
        sound, spread = 0, dice.log(*UNISON_SPREAD_CENTS)
        for _ in range(2):
            damped = self.decay + dice.log(*LEAK_DAMPING_PER_S)
            phase = dice.even(0.2, 2) * dice.normal(1, True)
            level = dice.even(*LEAK_LEVEL) * np.exp(dice.normal(0.25, True))
            sound += level * self.line(damped, spread * dice.normal(1), phase)
        near = (self.hz > UNDAMPED_FROM_HZ) & dice.chance(np.where(upper, 0.8, 0.04), True)
        key_cents = dice.log(*SYMPATHY_SPREAD_CENTS, True) * dice.normal(1, True)
        level = near * dice.even(*SYMPATHY_LEVEL) * self.decay
        shaken = near * dice.log(*SHAKEN_LEVEL) * 10 ** (-np.maximum(self.level_db, -45) / 20)
        for _ in range(3):
            cents = key_cents + dice.normal(2.5, True)
            rings = self.line(dice.log(*SYMPATHY_DECAY_PER_S) * self.hz / 1500, cents)
            driven = level / (self.decay + 1j * cents * self.per_cent)
            sound += (driven + shaken * phasors(dice.phase())) * rings
        stray = dice.chance(np.where(upper, 0.3, 0.04), True) * dice.log(*STRAY_LEVEL, True)
        decay = self.decay * dice.log(0.5, 3, True)
        sound += stray * self.line(decay, dice.normal(15, True), dice.phase())
        thump = (
            dice.log(*THUMP_LEVEL)
            * np.minimum(self.numbers, COMPARED)
            * np.sqrt(0.005 / self.tick_s)
        )
        return sound + dice.noise() * (thump * np.exp(-self.times_s / dice.log(*THUMP_S)))

    def in_a_room(self, dry):
        """With the echoes of this strike and of the last, which may have had another pitch."""
        dice = self.dice
        fade = math.log(1000) / (dice.even(*REVERB_S) * np.exp(dice.normal(0.1, True)))
        level = 10 ** (dice.even(*REVERB_DB) / 20) * np.sqrt(2 * fade * self.tick_s)
        echoes = dice.noise() * (level * np.exp(-fade * self.times_s))
        last = self.line(0, dice.chance(0.4) * dice.normal(TURN_CENTS))
        tail = np.cumsum((echoes * last.conj())[..., ::-1], axis=2)[..., ::-1] * last
        left = dice.log(0.15, 1) * np.exp(-self.decay * dice.even(0.1, 0.6))
        echoes[..., 0] = 1 + echoes[..., 0] / 2
        spectra = [scipy.fft.fft(part.astype(np.complex64), 2 * TIMES) for part in (dry, echoes)]
        wet = scipy.fft.ifft(spectra[0] * spectra[1])[..., :TIMES]
        return wet + tail * (phasors(dice.phase()) * left)

    def examples(self):
        """Features, the true cents from their centre, and which partials are there to be heard."""
        dice = self.dice
        snr_db = np.where(dice.chance(0.88), dice.even(*SNR_DB), dice.even(*POOR_SNR_DB))
        snr_db = snr_db + self.level_db
        there = (snr_db > 12) & (self.hz < HIGHEST_HZ) & dice.chance(0.9, True)
        there[:, 0] = True
        noise = 10 ** (-np.maximum(snr_db, 12) / 20)
        sound = self.in_a_room(self.string() * self.damper() + self.others())
        sound += dice.noise() * (noise / np.linalg.norm(WINDOW))
        judged_noise = noise**2 * np.exp(dice.normal(0.3, True))
        # The ear takes its traces twice, the second time about the centre of the first.
        true_cents = dice.log(*MISPLACED_CENTS) * dice.normal(1, True)
        rough = shape_of(self.traces(sound, true_cents, judged_noise))
        true_cents -= rough.cents.reshape(true_cents.shape)
        about = map(self.rows, (self.numbers, self.sharp_cents, self.sharp_for_s))
        features, centres = describe(self.traces(sound, true_cents, judged_noise), *about)
        answers = true_cents[..., 0] - centres.reshape(-1, COMPARED)
        return features.reshape(dice.notes, COMPARED, -1), answers, there[..., 0]

    def traces(self, sound, cents, noise):
        """Mixed down so that each partial lies `cents` above the centre."""
        sound = sound * phasors(cents * self.per_cent * self.times_s)
        sound = np.take_along_axis(sound, self.first + np.arange(FINE * (POINTS + 1)), axis=2)
        points = sum(part * sound[..., at::FINE][..., :POINTS] for at, part in enumerate(WINDOW))
        about = self.hz, noise, (self.first + FINE) * self.tick_s, FINE * self.tick_s
        return Traces(points.reshape(-1, POINTS).astype(np.complex64), *map(self.rows, about))

    def rows(self, values):
        return np.broadcast_to(values, self.hz.shape).ravel()
