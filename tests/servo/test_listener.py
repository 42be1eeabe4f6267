"""What the guard is told of each reading."""

import asyncio
from unittest.mock import AsyncMock, Mock

import numpy as np

from tests.ear.listening import in_a_room
from tests.ear.tones import RATE_HZ, after, mix, steady, thump
from tunerd.config.settings import Settings
from tunerd.control.sample import Sample
from tunerd.control.track import Track
from tunerd.devices.seams import AudioBlock
from tunerd.ear.live import Ear
from tunerd.notes import cents_to_hz
from tunerd.servo.listener import Listener


def test_a_line_that_may_be_a_neighbour_in_sympathy_vouches_for_no_travel_since_the_strike():
    line = steady(cents_to_hz(96), [0.05], 1.0) * np.geomspace(1, 0.05, RATE_HZ, dtype=np.float32)
    sound, size = in_a_room(after(0.3, mix(line, thump(0.05)))), RATE_HZ // 20
    microphone = Mock(rate_hz=RATE_HZ, open=AsyncMock(), close=AsyncMock())
    listener, track, heard = Listener(microphone, Settings(), Ear), Track(), []
    asyncio.run(listener.open())
    listener.attend(96, around_cents=0, b_hint=None)
    for end in range(size, len(sound), size):
        track.note(end / RATE_HZ, end / RATE_HZ)
        block = AudioBlock(sound[end - size : end], end / RATE_HZ, after_gap=False)
        heard += listener.hear(block, track, 0.0)
    latest = [one for one in heard if isinstance(one, Sample)][-1]
    assert latest.t > 0.9
    assert max(latest.moments_s) < 0.45
