"""The closing check: play through the keys with no socket, and find the strings that drifted."""

import math
from collections.abc import Callable

from tunerd.journal.events import Visited
from tunerd.journal.record import MOST_REVISITS, StringRecord, TuningRecord
from tunerd.notes import StringId
from tunerd.problems import Problem
from tunerd.session.aims import Aims
from tunerd.session.drift import Drifts, awaits_hearing, unchecked
from tunerd.session.flagged import HARD_TO_SET, is_worth_a_try
from tunerd.session.muting import is_heard_open
from tunerd.session.open_check import judge_by_unisons
from tunerd.session.playing import Playing
from tunerd.session.recorder import Recorder
from tunerd.session.room import Room
from tunerd.session.strays import disturbed

UNTOUCHED_CENTS = 8.0  # a string this near its unison was not turned by a probe
FEW_KEYS = 3  # with no more than these, there is time to hear every string alone
# Each sweep puts back the strings in doubt. The last ones are for the neighbours of a string that
# took all its revisits, as each of those moved them.
MOST_SWEEPS = MOST_REVISITS + 2
UNMOVED_KEYS = 9  # beyond the furthest lifted string end the search for more
LOST_CENTS = 50.0  # so long a fall lifts the nearest strings by most of a cent
SLIGHT_CENTS = 0.1  # no hearing could tell a smaller move
# Once the socket's weight is off it, a sound pin's string can slip this much of a turn,
SLIP_DEG = 0.12
SLIP_CENTS = 4.0  # and this much in the bass


def _is_fresh(own: StringRecord) -> bool:
    """This check has had the socket on it, and has not asked to hear it since."""
    is_unasked = awaits_hearing(own) and own.heard is None
    return is_unasked and own.visits[-1].stage == "check" and not own.doubted


def _fall_between_visits_cents(own: StringRecord) -> float:
    """How far its last visit found it under where the one before had left it, by itself.

    A loose pin can also pass for one that is hard to set.
    """
    if len(own.visits) < 2 or own.problem not in (None, *HARD_TO_SET):
        return 0.0
    before, last = own.visits[-2:]
    if before.measured_cents is None or last.start_cents is None or own.disturbed_s > before.t:
        return 0.0
    return before.measured_cents - before.allowance_cents - last.start_cents


def _is_lost(own: StringRecord) -> bool:
    """It was heard once, and its last visit could not find it, or found it far down."""
    if own.status != "failed" or own.start_cents is None:
        return False
    return own.measured_cents is None or own.measured_cents < own.start_cents - LOST_CENTS


class ClosingCheck:
    def __init__(
        self,
        playing: Playing,
        recorder: Recorder,
        record: TuningRecord,
        aims: Aims,
        show_progress: Callable[[int, int], None],
    ) -> None:
        self._playing = playing
        self._recorder, self._show_progress = recorder, show_progress
        self._record, self._aims = record, aims
        self._drifts = Drifts(playing, recorder, record, aims)
        self._room = Room(recorder, record, aims, self._drifts)

    async def play_through(self) -> None:
        """Hear every key again. A string that may be off is put in doubt.

        The socket's weight bends a pin, so a string may slip once it is off. A key that was turned
        gets test blows, and is heard string by string unless the ear is to part them.
        """
        record = self._record
        # From the top down, as the bass was tuned last and has to rest.
        keys = sorted((key for key in record.started.notes if unchecked(record, key)), reverse=True)
        for done, key in enumerate(keys):
            self._show_progress(done, len(keys))
            await self._let_rest(unchecked(record, key))
            is_turned = any(own.turned for own in record.unison(key))
            if len(keys) <= FEW_KEYS or (is_turned and not is_heard_open(record, key)):
                await self._drifts.hear_unison(unchecked(record, key), hard=is_turned)
            elif key not in self._aims.heard:
                await self._playing.clear_piano()
                cents = self._aims.foreseen[key]
                await self._playing.hear("check", key, None, cents, hard=is_turned)
        await judge_by_unisons(keys, record, self._aims, self._drifts)

    async def doubt_flagged(self) -> None:
        for own in self._record.strings.values():
            if not own.doubted and is_worth_a_try(self._record, own):
                await self._drifts.doubt(own)

    async def hear_given_up(self) -> None:
        """Find where the strings that are left for the technician stand, now that all is done."""
        for own in self._record.strings.values():
            is_given_up = own.problem or (own.has_drifted and not own.has_revisits_left)
            if not is_given_up or own.measured_cents is None:
                continue
            await self._drifts.record(own, self._drifts.expected_cents(own))  # if it goes unheard
            if not (own.heard and own.heard.skipped):
                await self._drifts.hear(own)

    async def hear_disturbed(self) -> None:
        """Hear alone each string that a stray probe may have turned since it was last heard."""
        for own in self._record.strings.values():
            if own.doubted == "disturbed" and own.measured_cents is not None and own.last:
                await (self._drifts.hear if own.last.status == "tuned" else self._hear_if_down)(own)

    async def _hear_if_down(self, own: StringRecord) -> None:
        """A flagged string is as near as it would go, and is turned again only if it has fallen."""
        assert own.last and own.last.measured_cents is not None
        heard = await self._playing.hear("check", *own.id, own.last.measured_cents)
        if heard.cents is None or heard.cents < own.last.measured_cents - UNTOUCHED_CENTS:
            if not heard.skipped:
                await self._drifts.doubt(own)
        else:
            await self._drifts.record(own, heard.cents - own.last.measured_cents)

    async def hear_moved(self, sweeps_left: int) -> None:
        """The frame and the room go on moving the strings that have been checked.

        Those that may be off by now are heard. With sweeps to come, those near the edge are set
        again; with none, each of the others is recorded where it should now stand.
        """
        await self._room.measure()
        for own in self._record.strings.values():
            if own.status == "tuned" and self._has_moved(own):
                drift_cents = self._drifts.expected_cents(own)
                if self._drifts.is_off(own, drift_cents):
                    if await self._drifts.hear(own) is None:  # so the reckoning stands
                        await self._drifts.doubt(own)
                        await self._drifts.record(own, drift_cents)
                elif not sweeps_left:
                    await self._drifts.record(own, drift_cents)
        if sweeps_left >= MOST_REVISITS:  # a string within tolerance is not risked with fewer
            await self._drifts.doubt_borderline()
            await self._drifts.doubt_wide_unisons()

    def _has_moved(self, own: StringRecord) -> bool:
        return abs(self._aims.sag_since_judged_cents(own.id)) > SLIGHT_CENTS

    async def hear_lifted(self) -> None:
        """A string that is far flat or broken lifts those around it. Hear them, nearest first.

        None is turned, as they will come back when that string does.
        """
        strings = self._record.strings.values()
        for lost in list(filter(_is_lost, strings)):
            tuned, reach_keys = [own for own in strings if own.status == "tuned"], UNMOVED_KEYS
            for own in sorted(tuned, key=lambda one: abs(one.id.key - lost.id.key)):
                if (away_keys := abs(own.id.key - lost.id.key)) > reach_keys:
                    break
                await self._drifts.hear(own)
                if own.status != "tuned":
                    reach_keys = away_keys + UNMOVED_KEYS

    async def hear_put_back(self) -> None:
        """With the socket off, each key on which this check has turned a string.

        Its other strings took all those blows too. A string that slipped, and slips again by
        itself after it was put back, has a loose pin.
        """
        fresh = [own for own in self._record.strings.values() if _is_fresh(own)]
        slipped = [own for own in fresh if _fall_between_visits_cents(own) > self._slip_cents(own)]
        fresh.sort(key=lambda own: own.visits[-1].t)  # so the later ones rest meanwhile
        for key in dict.fromkeys(own.id.key for own in fresh):
            await self._let_rest([own for own in fresh if own.id.key == key])
            for own in (own for own in slipped if own.id.key == key):
                await self._hear_for_slip(own)
            unison = self._record.unison(key)
            struck = [own for own in unison if own.status == "tuned" or own in fresh]
            await self._drifts.hear_unison(struck, hard=True)

    def _slip_cents(self, own: StringRecord) -> float:
        """The furthest that a sound pin's string is expected to fall after its verdict."""
        return max(SLIP_CENTS, SLIP_DEG * self._aims.experience.prior(own.id).gain_cents_per_deg)

    async def _hear_for_slip(self, own: StringRecord) -> None:
        """With no test blows. A string that has fallen far all the same has a loose pin."""
        if (await self._drifts.hear(own) or 0.0) >= -self._slip_cents(own):
            return
        await self._recorder.write(
            Visited(
                stage="check",
                note=own.id.key,
                string=own.id.string,
                status="failed",
                problem=Problem.LOOSE_PIN,
                target_cents=own.target_cents,
                measured_cents=own.measured_cents,
            )
        )
        await self._recorder.pass_over(own.id, Problem.LOOSE_PIN)

    async def _let_rest(self, strings: list[StringRecord]) -> None:
        """Friction at the bearing hides a slipping pin for a while."""
        turned_s = [own.last.t for own in strings if own.last and own.last.turned]
        rested_s = self._recorder.seconds - max(turned_s, default=-math.inf)
        if rested_s < self._record.settings.session.rest_s:
            await self._playing.rest(self._record.settings.session.rest_s - rested_s)

    async def hear_outsiders(self) -> None:
        """Keys outside the tuning are left alone, but the operator must know if one was turned."""
        told = {(n.note, n.string) for n in self._record.noticed if n.problem is Problem.DISTURBED}
        for string in sorted(disturbed(self._record) - self._record.strings.keys() - told):
            before = self._aims.surveyed.get(string.key)
            if before is None:
                continue
            heard = await self._playing.hear("check", *string, before.cents)
            if heard.cents is None or abs(heard.cents - before.cents) > UNTOUCHED_CENTS:
                await self._recorder.pass_over(string, Problem.DISTURBED)

    def to_revisit(self) -> list[StringId]:
        strings = self._record.strings
        return [one for one in self._aims.order if strings[one].awaits_revisit]
