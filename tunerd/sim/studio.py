"""The virtual piano's sound with no rig around it: strikes along a pitch curve that is given."""

import math
import random
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from tunerd.notes import C8, StringId, typical_b
from tunerd.sim.instrument import Instrument
from tunerd.sim.mixer import Curve, Mixer, steady
from tunerd.sim.piano import KEY_SCATTER_CENTS, UNISON_SCATTER_CENTS, usual_cents
from tunerd.sim.strays import HIGHEST_DAMPED_KEY
from tunerd.sim.tone import unison_b_ratio
from tunerd.sim.voices import Samples

RATE_HZ = 24_000
LOWEST_PLAIN_KEY = 45  # below it, strings are wound


def render_strikes(
    key: int,
    seconds: float,
    *,
    strikes: Sequence[tuple[float, float]] = ((0.5, 0.5),),
    key_up_s: float = 0.0,
    cents: float | Curve = 0.0,
    others_cents: Sequence[float | Curve] = (),
    muted_cents: Sequence[float] = (),
    step_hz: float | Curve = 0.0,
    seed: int = 0,
    rate_hz: float = RATE_HZ,
    samples: Path | None = None,
    voices: Path | None = None,
    variants: Collection[str] = (),
    room: bool = True,
    b: float | None = None,
    false_beat: bool | None = None,
) -> Samples:
    """What the microphone hears of one string. `strikes` are (time, force), in order.

    The key comes up `key_up_s` before each strike.
    `others_cents` adds open strings of the unison, and `muted_cents` wedged ones. `b` is the first
    string's, at 0 cents: typical if not given, and the recording's with `voices`. The motor's noise
    and the undamped strings of the top are part of the room.
    """
    mixer = Mixer(seed, rate_hz, room=room, variants=variants)
    mixer.step_hz = _curve(step_hz)

    def b_of(string: StringId) -> float:
        own, first = (
            unison_b_ratio(seed, which, wound=key < LOWEST_PLAIN_KEY)
            for which in (string, StringId(key, 1))
        )
        return (typical_b(key) if b is None else b) * own / first

    undamped = _undamped(seed) if room else []
    instrument = Instrument(
        mixer, seed, b_of, samples, voices=voices, undamped=lambda: undamped, false_beat=false_beat
    )
    pitches = dict(enumerate(map(_curve, [cents, *others_cents, *muted_cents]), start=1))
    mutes = list(pitches)[1 + len(others_cents) :]
    for at_s, force in strikes:
        instrument.release(at_s - key_up_s)
        instrument.strike(at_s, key, force, pitches, mutes)
    return record(mixer, seconds)


def _curve(value: float | Curve) -> Curve:
    return value if callable(value) else steady(value)


def _undamped(seed: int) -> list[tuple[int, float]]:
    rng, strings = random.Random(f"undamped {seed}"), []
    for key in range(HIGHEST_DAMPED_KEY + 1, C8 + 1):
        key_cents = rng.gauss(usual_cents(key), KEY_SCATTER_CENTS)
        strings += [(key, rng.gauss(key_cents, UNISON_SCATTER_CENTS)) for _ in range(3)]
    return strings


def record(mixer: Mixer, seconds: float) -> Samples:
    """All that a new mixer holds, from time 0."""
    count = round(seconds * mixer.rate_hz)
    blocks = [mixer.render(number) for number in range(math.ceil(count / mixer.block))]
    return np.concatenate(blocks)[:count].clip(-1, 1)
