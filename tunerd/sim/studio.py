"""The virtual piano's sound with no rig around it: strikes along a pitch curve that is given."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tunerd.notes import typical_b
from tunerd.sim.instrument import Instrument
from tunerd.sim.mixer import Curve, Mixer, steady
from tunerd.sim.voices import Samples

RATE_HZ = 24_000


def render_strikes(
    key: int,
    seconds: float,
    *,
    strikes: Sequence[tuple[float, float]] = ((0.5, 0.5),),
    cents: float | Curve = 0.0,
    others_cents: Sequence[float] = (),
    step_hz: float | Curve = 0.0,
    seed: int = 0,
    rate_hz: float = RATE_HZ,
    samples: Path | None = None,
    room: bool = True,
    b: float | None = None,
    false_beat: bool | None = None,
) -> Samples:
    """What the microphone hears of one string. `strikes` are (time, force), in order.

    `others_cents` adds unmuted strings of the unison. `b` is at 0 cents, and typical if not given.
    The motor's whine is part of the room.
    """
    mixer = Mixer(seed, rate_hz, room=room)
    mixer.step_hz = step_hz if callable(step_hz) else steady(step_hz)
    string_b = typical_b(key) if b is None else b
    instrument = Instrument(mixer, seed, lambda _string: string_b, samples, false_beat=false_beat)
    curves = [cents if callable(cents) else steady(cents), *map(steady, others_cents)]
    for at_s, force in strikes:
        instrument.strike(at_s, key, force, dict(enumerate(curves, start=1)))
    return record(mixer, seconds)


def record(mixer: Mixer, seconds: float) -> Samples:
    """All that a new mixer holds, from time 0."""
    count = round(seconds * mixer.rate_hz)
    blocks = [mixer.render(number) for number in range(math.ceil(count / mixer.block))]
    return np.concatenate(blocks)[:count].clip(-1, 1)
