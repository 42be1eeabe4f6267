"""Finds the string that a probe on the wrong pin let down, while the socket is still on its pin."""

import contextlib
import math
from collections.abc import AsyncGenerator, Callable
from typing import NamedTuple

import numpy as np

from tunerd.dialogue.guide import Subject
from tunerd.ear.estimate import Estimate
from tunerd.ear.strays import fallen_string_cents, telling_s
from tunerd.notes import C6, C8, StringId
from tunerd.servo.listener import Struck
from tunerd.servo.loop import Loop
from tunerd.servo.measuring import measure
from tunerd.servo.station import Station
from tunerd.servo.trouble import Trouble

PINS_WITHIN_REACH_KEYS = 2  # a socket on the wrong pin is on a key no further off than this
RISE_CENTS = 60.0  # a note this far above where the key stood is of another key
SPREAD_CENTS = 2.0  # a string may stand this far under its unison by nature
FALLEN_CENTS = 10.0  # and few stand this far under it,
LONG_FALL_CENTS = 30.0  # or any this far
DEEPEST_FALLS_CENTS = (450.0, 900.0)  # that one probe can give, up to C6 and at C8
LEAD_IN_BLOCKS = 10
NOTE_BLOCKS = 40  # a note is measured sooner than this after its strike
SEARCHING = "The socket may be on the wrong pin."


class Stray(NamedTuple):
    string: StringId
    fallen_cents: float
    former_cents: float

    @property
    def fall_cents(self) -> float:
        return self.former_cents - self.fallen_cents


class StraySearch:
    """One search, after one unanswered probe."""

    def __init__(
        self,
        station: Station,
        standing_cents: Callable[[int], list[float]],
        b_hint: Callable[[int], float],
    ) -> None:
        """`standing_cents` gives where a key's strings were: first the likeliest pitch."""
        self._station, self._piano = station, station.settings.piano
        self._standing_cents, self._b_hint = standing_cents, b_hint
        self._probed_cents = min((one.cents for one in station.loop.samples[-1:]), default=math.inf)
        self.heard_every_string = True

    async def find(self, meant: StringId) -> Stray | None:
        """A string may stand a little flat by nature, so only a long fall ends the search early."""
        self._station.guide.news, self.heard_every_string = SEARCHING, True
        strays = []
        async with contextlib.aclosing(self._suspects(meant)) as suspects:
            async for string in suspects:
                if stray := await self._look_at(string, meant):
                    strays.append(stray)
                    if stray.fall_cents > LONG_FALL_CENTS:
                        break
        return max(strays, key=lambda stray: stray.fall_cents, default=None)

    async def _suspects(self, meant: StringId) -> AsyncGenerator[StringId]:
        """Every string within reach, likeliest first. Open keys are quick hints, and no proof."""
        keys = keys_within_reach(self._piano.keys, meant.key)
        pins = sorted(string for key in keys for string in self._piano.strings(key))
        # Our own comes last, as it fell unheard only if a mute was missing.
        others = (pin for pin in pins if pin != meant)
        left = [*sorted(others, key=lambda pin: abs(pins.index(pin) - pins.index(meant))), meant]
        if meant.key < C6:
            for key in sorted(keys, key=lambda key: abs(key - meant.key)):
                if not await self._sounds_whole(key):
                    for string in [one for one in left if one.key == key]:
                        left.remove(string)
                        yield string
        for string in left:
            yield string

    async def _look_at(self, string: StringId, meant: StringId) -> Stray | None:
        if not (standing_cents := self._standing_cents(string.key)):
            self.heard_every_string = False
            return None
        usual_cents = min(*standing_cents, self._probed_cents if string == meant else math.inf)
        self._have_played(Subject(self._piano, *string), usual_cents)
        try:
            cents = (await measure(self._station.loop)).cents
        except Trouble:
            self.heard_every_string = False
            return None
        has_fallen = cents < usual_cents - FALLEN_CENTS
        return Stray(string, cents, standing_cents[0]) if has_fallen else None

    async def _sounds_whole(self, key: int) -> bool:
        """The key was heard open, and none of its strings stood apart."""
        standing_cents = self._standing_cents(key)
        with contextlib.suppress(Trouble):
            if standing_cents:
                return await self._fallen_cents(key, min(standing_cents) - SPREAD_CENTS) is None
        return False

    def _have_played(self, subject: Subject, usual_cents: float) -> None:
        station = self._station
        station.turn_to(subject)
        play = station.guide.play(subject, socket_stays=True)
        station.ask_to_play(play, around_cents=usual_cents, b_hint=self._b_hint(subject.key))
        lowest_cents = usual_cents - deepest_fall_cents(subject.key)
        station.listener.expect_between(lowest_cents, usual_cents + RISE_CENTS)

    async def _fallen_cents(self, key: int, usual_cents: float) -> float | None:
        loop, listener = self._station.loop, self._station.listener
        self._have_played(Subject(self._piano, key), usual_cents)
        with listener.recording() as blocks:
            while not (strikes := [one for one in await loop.step() if isinstance(one, Struck)]):
                del blocks[:-LEAD_IN_BLOCKS]
            with contextlib.suppress(Trouble):  # two pitches at once may pass for another key
                while loop.now() < strikes[0].t + telling_s(key):
                    await loop.step()
        b = self._b_hint(key)
        return fallen_string_cents(np.concatenate(blocks), listener.rate_hz, key, usual_cents, b)


async def measure_open(loop: Loop, b_hint: float, sure_cents: float) -> tuple[Estimate, bool]:
    """An open unison, and whether one of its strings has fallen away from the others."""
    with loop.listener.recording() as blocks:
        heard = await measure(loop, sure_cents=sure_cents)
    sound, rate_hz = np.concatenate(blocks[-NOTE_BLOCKS:]), loop.listener.rate_hz
    return heard, fallen_string_cents(sound, rate_hz, heard.key, heard.cents, b_hint) is not None


def deepest_fall_cents(key: int) -> float:
    return float(np.interp(key, (C6, C8), DEEPEST_FALLS_CENTS))


def keys_within_reach(compass: range, key: int) -> list[int]:
    return [one for one in compass if abs(one - key) <= PINS_WITHIN_REACH_KEYS]
