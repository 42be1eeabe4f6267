"""A room that warms or cools moves all the strings one way, those already checked too.

The closing check measures how fast, by hearing a few of them again.
"""

import math
from collections.abc import Sequence
from statistics import fmean, stdev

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


class Room:
    def __init__(
        self, recorder: Recorder, record: TuningRecord, aims: Aims, drifts: Drifts
    ) -> None:
        self._recorder, self._record, self._aims, self._drifts = recorder, record, aims, drifts
        self._measured_s = -math.inf

    async def measure(self) -> None:
        """Correct how fast the aims take the strings to sink, unless it is too soon to know."""
        aims, surprises_cents, ages_s = self._aims, [], []
        if self._record.seconds - self._measured_s < LEAST_AGE_S:
            return
        for own in self._witnesses():
            age_s = aims.since_judged_s(own.id)
            if (surprise_cents := await self._drifts.hear(own)) is not None:
                surprises_cents.append(surprise_cents)
                ages_s.append(age_s)
                self._measured_s = self._record.seconds
        if cents := shared_cents(surprises_cents):
            if not aims.sinking_cents_per_s:
                await self._recorder.tell(Problem.CHANGING_ROOM)
            cents_per_hour = HOUR_S * (cents / fmean(ages_s) - aims.sinking_cents_per_s)
            await self._recorder.write(RoomMeasured(cents_per_hour=round(cents_per_hour, 3)))

    def _witnesses(self) -> list[StringRecord]:
        """Of those heard longest ago, across the keyboard. None has so far done without a mute."""
        record, age_s = self._record, self._aims.since_judged_s
        heard = [one for one, own in record.strings.items() if own.is_checked]
        old = [one for one in heard if age_s(one) > LEAST_AGE_S and record.was_muted(one)]
        if len(old) < WITNESSES:
            return []
        older = sorted(sorted(old, key=age_s)[-max(WITNESSES, len(old) // 2) :])
        places = (int((place + 0.5) * len(older) / WITNESSES) for place in range(WITNESSES))
        return [record.strings[older[place]] for place in places]
