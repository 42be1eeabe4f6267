"""A room that warms or cools moves all the strings one way, those already checked too.

The closing check measures how fast, by hearing a few of them again.
"""

import math
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from tunerd.journal.events import RoomMeasured
from tunerd.journal.record import StringRecord, TuningRecord
from tunerd.problems import Problem
from tunerd.session.aims import HOUR_S, Aims
from tunerd.session.drift import Drifts
from tunerd.session.recorder import Recorder

WITNESSES = 8  # strings that are heard again to speak for the rest
LEAST_AGE_S = 600.0  # in less time, no room moves a string by as much as the ear can tell
SURE_SIGMAS = 2.5
LEAST_CENTS = 0.2  # of a shared move; the frame's give is not reckoned any more closely


def shared_cents(moves_cents: Sequence[float]) -> float:
    """How far these strings have moved together, or 0 if chance explains it."""
    if len(moves_cents) < WITNESSES / 2:
        return 0.0
    middle = sorted(moves_cents)[1:-1]  # one may have slipped by itself
    held = [min(max(cents, middle[0]), middle[-1]) for cents in moves_cents]
    sigma_cents = stdev(held) * math.sqrt(len(held)) / len(middle)
    return fmean(held) * (abs(fmean(held)) > max(SURE_SIGMAS * sigma_cents, LEAST_CENTS))


class _Move(NamedTuple):
    """How much sharper a string is than expected, and how long ago it was last heard."""

    cents: float
    age_s: float


def _unforeseen_cents_per_s(moves: Sequence[_Move]) -> float:
    cents = shared_cents([move.cents for move in moves])
    return cents and cents / fmean(move.age_s for move in moves)


class Room:
    def __init__(
        self, recorder: Recorder, record: TuningRecord, aims: Aims, drifts: Drifts
    ) -> None:
        self._recorder, self._record, self._aims, self._drifts = recorder, record, aims, drifts
        self._measured_s = -math.inf

    async def measure(self) -> None:
        """Correct how fast the aims take the strings to sink, unless it is too soon to know."""
        aims = self._aims
        if self._record.seconds - self._measured_s < LEAST_AGE_S:
            return
        first = self._witnesses()
        moves = await self._hear(first)
        if _unforeseen_cents_per_s(moves) and not aims.sinking_cents_per_s:
            # A check looks several times, so a first sign may be chance.
            moves += await self._hear(self._witnesses(other_than=first))
        if cents_per_s := _unforeseen_cents_per_s(moves):
            if not aims.sinking_cents_per_s:
                await self._recorder.tell(Problem.CHANGING_ROOM)
            cents_per_hour = HOUR_S * (cents_per_s - aims.sinking_cents_per_s)
            await self._recorder.write(RoomMeasured(cents_per_hour=round(cents_per_hour, 3)))

    async def _hear(self, witnesses: list[StringRecord]) -> list[_Move]:
        moves = []
        for own in witnesses:
            age_s = self._aims.since_judged_s(own.id)
            if (surprise_cents := await self._drifts.hear(own)) is not None:
                moves.append(_Move(surprise_cents, age_s))
                self._measured_s = self._record.seconds
        return moves

    def _witnesses(self, other_than: Sequence[StringRecord] = ()) -> list[StringRecord]:
        """Of those heard longest ago, across the keyboard. None has so far done without a mute."""
        record, age_s = self._record, self._aims.since_judged_s
        heard = [
            one for one, own in record.strings.items() if own.is_checked and own not in other_than
        ]
        old = [one for one in heard if age_s(one) > LEAST_AGE_S and record.was_muted(one)]
        if len(old) < WITNESSES:
            return []
        older = sorted(sorted(old, key=age_s)[-max(WITNESSES, len(old) // 2) :])
        places = (int((place + 0.5) * len(older) / WITNESSES) for place in range(WITNESSES))
        return [record.strings[older[place]] for place in places]
