"""Finds the string that a probe on the wrong pin let down, while the socket is still on its pin."""

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tunerd.dialogue.guide import Subject
from tunerd.ear.live import listen_s
from tunerd.ear.strays import DEEPEST_FALL_CENTS, fallen_string_cents
from tunerd.notes import StringId, parse_note
from tunerd.servo.listener import Struck
from tunerd.servo.measuring import measure
from tunerd.servo.station import Station
from tunerd.servo.trouble import Trouble

PINS_WITHIN_REACH_KEYS = 2  # a socket on the wrong pin is on a key no further off than this
RISE_CENTS = 60.0  # a note this far above where the key stood is of another key
SPREAD_CENTS = 2.0  # a string may stand this far under its unison by nature
FALLEN_ALONE_CENTS = 12.0  # and none stands this far under it
NEAREST_PINS = 4  # two either side
SHORT_NOTES_FROM = parse_note("C6")
LEAD_IN_BLOCKS = 10
SEARCHING = "The socket may be on the wrong pin."


class Stray(NamedTuple):
    string: StringId
    fallen_cents: float
    former_cents: float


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
        self.heard_every_key = True

    async def find(self, meant: StringId) -> Stray | None:
        """Open keys are quick to hear, but can hide a fallen string, and short notes often do."""
        self._station.guide.news, self.heard_every_key = SEARCHING, True
        if meant.key >= SHORT_NOTES_FROM:
            return await self._look_at_nearest(meant) or await self._look_at_keys(meant)
        return await self._look_at_keys(meant) or await self._look_at_nearest(meant)

    async def _look_at_keys(self, meant: StringId) -> Stray | None:
        """Has the keys around played open, nearest first, and then one key's strings alone."""
        for key in sorted(
            keys_within_reach(self._piano.keys, meant.key), key=lambda k: abs(k - meant.key)
        ):
            standing_cents = self._standing_cents(key)
            try:
                if standing_cents and (stray := await self._look_at(key, standing_cents, meant)):
                    return stray
                self.heard_every_key &= bool(standing_cents)
            except Trouble:
                self.heard_every_key = False
        return None

    async def _look_at_nearest(self, meant: StringId) -> Stray | None:
        """Has the strings of the nearest pins played alone."""
        keys = keys_within_reach(self._piano.keys, meant.key)
        pins = sorted(string for key in keys for string in self._piano.strings(key))
        nearest = sorted(pins, key=lambda pin: abs(pins.index(pin) - pins.index(meant)))
        for string in nearest[1 : 1 + NEAREST_PINS]:
            if standing_cents := self._standing_cents(string.key):
                with contextlib.suppress(Trouble):
                    cents = await self._hear_alone(string, min(standing_cents))
                    if cents < min(standing_cents) - FALLEN_ALONE_CENTS:
                        return Stray(string, cents, standing_cents[0])
        return None

    async def _look_at(
        self, key: int, standing_cents: list[float], meant: StringId
    ) -> Stray | None:
        usual_cents = min(standing_cents) - SPREAD_CENTS
        fallen_cents = await self._fallen_cents(key, usual_cents)
        if fallen_cents is None:
            return None
        # The nearest pins come first, and our own last: it fell unheard only if a mute was missing.
        strings = sorted(
            self._piano.strings(key),
            key=lambda one: (one == meant, one.string * (key - meant.key)),
        )
        for string in strings:
            cents = (
                fallen_cents if len(strings) == 1 else await self._hear_alone(string, usual_cents)
            )
            if cents < (usual_cents + fallen_cents) / 2:
                return Stray(string, cents, standing_cents[0])
        self.heard_every_key = False
        return None

    def _have_played(self, subject: Subject, usual_cents: float) -> None:
        station = self._station
        station.turn_to(subject)
        play = station.guide.play(subject, socket_stays=True)
        station.ask_to_play(play, around_cents=usual_cents, b_hint=self._b_hint(subject.key))
        station.listener.expect_between(usual_cents - DEEPEST_FALL_CENTS, usual_cents + RISE_CENTS)

    async def _hear_alone(self, string: StringId, usual_cents: float) -> float:
        self._have_played(Subject(self._piano, *string), usual_cents)
        return (await measure(self._station.loop)).cents

    async def _fallen_cents(self, key: int, usual_cents: float) -> float | None:
        loop, listener = self._station.loop, self._station.listener
        self._have_played(Subject(self._piano, key), usual_cents)
        with listener.recording() as blocks:
            while not (strikes := [one for one in await loop.step() if isinstance(one, Struck)]):
                del blocks[:-LEAD_IN_BLOCKS]
            with contextlib.suppress(Trouble):  # two pitches at once may pass for another key
                while loop.now() < strikes[0].t + listen_s(key):
                    await loop.step()
        b = self._b_hint(key)
        return fallen_string_cents(np.concatenate(blocks), listener.rate_hz, key, usual_cents, b)


def keys_within_reach(compass: range, key: int) -> list[int]:
    return [one for one in compass if abs(one - key) <= PINS_WITHIN_REACH_KEYS]
