"""An operator in steady rhythm and a pin that turns, in the virtual room, heard by the live ear."""

import random
import time
from dataclasses import dataclass

import numpy as np

from tunerd.config.ear import EarSettings
from tunerd.devices.seams import BLOCK_S
from tunerd.dialogue.rhythm import HARD_BEAT, beat_of
from tunerd.ear.live import Ear
from tunerd.sim.microphone import PROPER_GAIN
from tunerd.sim.piano import usual_cents
from tunerd.sim.rhythm import KEY_UP_S
from tunerd.sim.studio import RATE_HZ, render_strikes

C5, C6 = 72, 84
TEST_BLOW_SHARE = 0.25
STEP_CENTS, LEAP_CENTS = (0.0, 8.0), (50.0, 150.0)
SLEWS_CENTS_PER_S = (10, 30, 60)
TAIL_S = 0.6  # after the last beat, so that the ear can finish measuring its strike


@dataclass(frozen=True)
class Scene:
    key: int
    seconds: float
    strikes: list  # (time, force)
    course: list  # (time, cents)
    turns: list  # (from, to) in seconds
    step_hz: float

    def cents(self, at_s):
        return np.interp(at_s, *zip(*self.course, strict=True))

    def turning(self, from_s, to_s):
        return any(start < to_s and from_s < end for start, end in self.turns)


def force(rng, hard):
    return 0.5 * rng.uniform(0.75, 1.25) * (rng.uniform(1.6, 2.2) if hard else 1)


def rhythm(rng, key, count=None):
    """The times of the strikes, and of the one that would come next."""
    beat_s, usual = (2.0, 3) if key < C5 else (1.0, 4) if key < C6 else (rng.uniform(0.35, 0.5), 8)
    beats_s = [beat_s * rng.uniform(0.92, 1.08) for _ in range(count or usual)]
    return np.cumsum([rng.uniform(0.4, 0.45), *beats_s]).tolist()


def _scene(rng, key, times_s, course, turns):
    strikes = [(at_s, force(rng, rng.random() < TEST_BLOW_SHARE)) for at_s in times_s[:-1]]
    return Scene(key, times_s[-1] + TAIL_S, strikes, course, turns, rng.uniform(300, 5000))


def stepping(key, seed, sizes_cents=STEP_CENTS):
    """The pin is turned in the last third of every other beat."""
    rng = random.Random(f"steps {key} {seed}")
    times_s, cents = rhythm(rng, key), rng.uniform(-30, 10)
    course, turns = [(0.0, cents)], []
    for struck_s, next_s in zip(times_s[1:-2:2], times_s[2:-1:2], strict=True):
        start_s = struck_s + rng.uniform(0.65, 0.8) * (next_s - struck_s)
        step = rng.uniform(*sizes_cents) * rng.choice((-1, 1))
        step *= -1 if abs(cents + step) > 135 else 1
        course += [(start_s, cents), (next_s - 0.02, cents + step)]
        turns.append((start_s, next_s - 0.02))
        cents += step
    return _scene(rng, key, times_s, course, turns)


def resting(key, seed):
    """As for a verdict: medium strikes and then test blows, at the beat that tunerd asks for."""
    rng, beat = random.Random(f"rest {key} {seed}"), beat_of(key)
    at_s, strikes = 0.4, []
    for hard in (False, False, True, True):
        strikes.append((at_s, force(rng, hard)))
        at_s += (HARD_BEAT if hard else beat).seconds * rng.uniform(0.92, 1.08)
    return Scene(key, at_s + TAIL_S, strikes, [(0.0, rng.gauss(usual_cents(key), 4))], [], 0)


def slewing(key, seed):
    """The string is let down and brought up again at a steady rate, while the strikes go on."""
    rng = random.Random(f"slew {key} {seed}")
    times_s, cents = rhythm(rng, key), rng.uniform(-30, 10)
    start_s = times_s[1] + rng.uniform(0.1, 0.6) * (times_s[2] - times_s[1])
    seconds = min(times_s[-1] - start_s, 3.6)
    low = cents - 0.4 * seconds * rng.choice(SLEWS_CENTS_PER_S)
    shares = (0.0, 0.4, 0.5, 0.9), (cents, low, low, cents)
    course = [(start_s + share * seconds, at) for share, at in zip(*shares, strict=True)]
    return _scene(rng, key, times_s, course, [(start_s - 0.2, start_s + seconds)])


def hear(scene, seed, *, rate_hz=RATE_HZ, **sound):
    """Each event with the time at which it came, and the ear's CPU seconds."""
    rng = random.Random(f"mutes {scene.key} {seed}")
    wedged = (scene.key > 30) + (scene.key > 45)
    samples = PROPER_GAIN * render_strikes(
        scene.key,
        scene.seconds,
        strikes=scene.strikes,
        key_up_s=KEY_UP_S,
        cents=lambda at_s: float(scene.cents(at_s)),
        muted_cents=[rng.gauss(scene.course[0][1], 4) for _ in range(wedged)],
        step_hz=lambda at_s: scene.step_hz * scene.turning(at_s, at_s),
        seed=1000 * seed + scene.key,
        rate_hz=rate_hz,
        **sound,
    )
    ear, size, events = Ear(rate_hz, EarSettings()), round(BLOCK_S * rate_hz), []
    ear.expect(scene.key)
    began_s = time.process_time()
    for number in range(len(samples) // size):
        now_s = (number + 1) * BLOCK_S
        turning = scene.turning(now_s - BLOCK_S, now_s)
        block = samples[number * size : (number + 1) * size]
        heard = ear.hear(block, turning=turning, step_hz=scene.step_hz * turning)
        events += [(now_s, event) for event in heard]
    return events, time.process_time() - began_s
