"""The microphone and the ear: blocks of sound in, events out, timed as the string made them."""

import asyncio
import contextlib
from collections.abc import Callable, Iterator
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tunerd.config.ear import EarSettings
from tunerd.config.settings import Settings
from tunerd.control.sample import Sample
from tunerd.control.track import Track
from tunerd.devices.seams import AudioBlock, Microphone, MicrophoneLost
from tunerd.ear.estimate import Estimate
from tunerd.ear.events import Faded, Heard, Measured, Muddled, OtherKey, Reading, Strike
from tunerd.ear.live import Ear
from tunerd.ear.note import RANGE_CENTS
from tunerd.ear.unison.follower import Follower
from tunerd.ear.unison.whole import WholeUnison

USUAL_DELAY_S = 0.06  # from string to host
LONGEST_DELAY_S = 0.11
LAG_LEARNT_SHARE = 0.4  # from each pin
STALL_S = 1.0  # with no audio for this long, the microphone is lost


class Struck(NamedTuple):
    t: float
    strike: Strike


class StillNote(NamedTuple):
    """One strike, measured while the motor stood still."""

    struck_s: float
    from_s: float
    estimate: Estimate


Sound = Struck | Sample | StillNote | OtherKey | Muddled | Faded
EarMaker = Callable[[float, EarSettings], Ear]


class Listener:
    """Hears one key at a time."""

    ear: Ear  # from `open` on

    def __init__(self, microphone: Microphone, settings: Settings, make_ear: EarMaker) -> None:
        self._microphone, self._settings, self._make_ear = microphone, settings, make_ear
        self._delay_s = USUAL_DELAY_S
        self.open_ear: WholeUnison | Follower | None = None  # goes behind `ear`, with no mutes
        self._recordings: list[list[NDArray[np.float32]]] = []

    async def open(self) -> None:
        await self._microphone.close()
        await self._microphone.open()
        self.ear = self._make_ear(self._microphone.rate_hz, self._settings.ear)

    @property
    def rate_hz(self) -> float:
        return self._microphone.rate_hz

    def attend(self, key: int, *, around_cents: float, b_hint: float | None) -> None:
        """Listen for this key from now on, within about a semitone and a half of a pitch."""
        self._key, self._b_hint, self.open_ear = key, b_hint, None
        self._range_cents = (around_cents + RANGE_CENTS[0], around_cents + RANGE_CENTS[1])
        self._microphone.discard()
        self._reset_ear(again=False)

    def start_afresh(self) -> None:
        """Forget the sound so far, as after words were spoken over it."""
        self._microphone.discard()
        self._reset_ear()

    def expect_between(self, low_cents: float, high_cents: float) -> None:
        if isinstance(self.open_ear, Follower):
            low_cents, high_cents = self.open_ear.expect_between(low_cents, high_cents)
        self._range_cents = (low_cents, high_cents)
        self.ear.expect_between(low_cents, high_cents)

    def measure_now(self) -> Estimate | None:
        """The string in the strike so far, for when there is no time to wait for its StillNote."""
        return None if self.open_ear else self.ear.measure()

    def learn_lag(self, lags_s: list[float]) -> None:
        """This times the readings for the controller. The guard assumes the longest delay."""
        if lags_s:
            delay_s = self._delay_s + LAG_LEARNT_SHARE * fmean(lags_s)
            self._delay_s = min(max(delay_s, 0.0), 2 * LONGEST_DELAY_S)

    def _reset_ear(self, *, again: bool = True) -> None:
        self.ear.expect(self._key, b_hint=self._b_hint, again=again)
        self.ear.expect_between(*self._range_cents)
        if self.open_ear:
            self.open_ear.restart()

    @contextlib.contextmanager
    def recording(self) -> Iterator[list[NDArray[np.float32]]]:
        """Gives a list that fills with the blocks heard meanwhile."""
        self._recordings.append([])
        try:
            yield self._recordings[-1]
        finally:
            self._recordings.pop()

    async def read(self) -> AudioBlock:
        try:
            async with asyncio.timeout(STALL_S):
                return await self._microphone.read()
        except TimeoutError:
            raise MicrophoneLost(
                "The microphone has stopped sending sound. Unplug it and plug it in again."
            ) from None

    def hear(self, block: AudioBlock, track: Track, step_hz: float) -> list[Sound]:
        for blocks in self._recordings:
            blocks.append(block.samples)
        if block.after_gap:
            self._reset_ear()
        began_s = block.arrived_s - len(block.samples) / self.rate_hz - LONGEST_DELAY_S
        turning = track.moved_s > began_s
        heard = self.ear.hear(block.samples, turning=turning, step_hz=step_hz)
        if self.open_ear:
            heard = self.open_ear.hear(block.samples, heard, turning=turning)
        return [_timed(one, block.arrived_s, self._delay_s, track) for one in heard]


def _timed(heard: Heard, arrived_s: float, delay_s: float, track: Track) -> Sound:
    sounded_s = arrived_s - delay_s
    match heard:
        case Strike():
            return Struck(sounded_s - heard.age_s, heard)
        case Reading():
            t, earliest_s = (
                sounded_s - heard.age_s,
                arrived_s - LONGEST_DELAY_S - heard.oldest_age_s,
            )
            # It vouches for none of the travel since its line was last proven to be the string's.
            span_s = heard.oldest_age_s - (heard.age_s - heard.span_s / 2) - heard.unproven_s
            span_s = max(span_s, heard.span_s)
            return Sample(
                t,
                earliest_s,
                track.angle_at(t),
                heard.cents,
                heard.sigma_cents,
                span_s,
                heard.above_cents,
                struck_s=t - heard.since_strike_s,
            )
        case Measured():
            struck_s, from_s = sounded_s - heard.struck_age_s, sounded_s - heard.oldest_age_s
            return StillNote(struck_s, from_s, heard.estimate)
    return heard
