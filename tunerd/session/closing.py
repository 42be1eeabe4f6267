"""The closing check: play through the keys with no socket, and find the strings that drifted."""

import math
from collections.abc import Callable

from tunerd.control.experience import SLIPPED_CENTS
from tunerd.journal.accounts import Account
from tunerd.journal.events import Visited
from tunerd.journal.record import MOST_REVISITS, StringRecord, TuningRecord
from tunerd.notes import StringId
from tunerd.problems import Problem
from tunerd.session.aims import Aims
from tunerd.session.drift import Drifts, unchecked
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
TRIES = 3  # at a flagged string, as the last may end worse
FAR_CENTS = 3.0  # a string that is further off has little to lose by one more
UNMOVED_KEYS = 9  # beyond the furthest lifted string end the search for more
LOST_CENTS = 50.0  # so long a fall lifts the nearest strings by most of a cent
WORSE_CENTS = 1.0
SLIGHT_CENTS = 0.1  # no hearing could tell a smaller move
HARD_TO_SET = (Problem.JUMPY_PIN, Problem.SPRINGY_PIN, Problem.ROUNDS, Problem.WILL_NOT_SETTLE)
HARD_TO_HEAR = (Problem.UNCLEAR, Problem.LOUD_ROOM, Problem.UNMUTED, Problem.WRONG_KEY)
MAY_PASS = (Problem.WRONG_PIN, Problem.UNCLEAR)  # with socket, mutes and microphone set anew
LOOSE_CENTS = 2 * SLIPPED_CENTS  # in its one rest, as far as a tuned string has to slip in two
LOOSE_DEG = 0.12  # in the treble, a sound pin's string can slip this far once the socket is off


def _is_fresh(own: StringRecord) -> bool:
    """This check has had the socket on it, and has not heard it since."""
    is_visited = own.last is not None and own.last.stage == "check"
    return is_visited and own.status == "tuned" and own.drift_cents is None


def _is_given_up(own: StringRecord) -> bool:
    """It drifted after its last revisit, and the sweeps since have passed it over."""
    return (
        own.revisits >= MOST_REVISITS
        and own.doubted is not None
        and own.problem is None
        and own.measured_cents is not None
    )


def _had_slipped(own: StringRecord) -> bool:
    """Its last visit found it well under where the one before had left it."""
    if len(own.visits) < 2:
        return False
    before, last = own.visits[-2:]
    if before.measured_cents is None or last.start_cents is None:
        return False
    return last.start_cents < before.measured_cents - before.allowance_cents - SLIPPED_CENTS


def _is_lost(own: StringRecord) -> bool:
    """It was heard once, and its last visit could not find it, or found it far down."""
    if own.status != "failed" or own.start_cents is None:
        return False
    return own.measured_cents is None or own.measured_cents < own.start_cents - LOST_CENTS


def _is_worse(own: StringRecord) -> bool:
    """It is further from its target than some visit found it."""
    target_cents, cents = own.target_cents, own.measured_cents
    if target_cents is None or cents is None:
        return False
    found = (visit.start_cents for visit in own.visits if visit.start_cents is not None)
    return any(abs(cents - target_cents) > abs(one - target_cents) + WORSE_CENTS for one in found)


def _most_tries(own: StringRecord, account: Account | None, tolerance_cents: float) -> int:
    """In the check, for a flagged string. One that never answered a probe has one at most."""
    has_answered = own.turned and account is not None and account.left_cents is not None
    if own.problem not in HARD_TO_SET and not (has_answered and own.problem in HARD_TO_HEAR):
        return int(own.problem in MAY_PASS)
    # Every turn begins flat, so a string that the ear lost on the way has been left there.
    if own.measured_cents is None or own.target_cents is None or _is_worse(own):
        return MOST_REVISITS
    if (off_cents := abs(own.measured_cents - own.target_cents)) > max(FAR_CENTS, tolerance_cents):
        return MOST_REVISITS
    return TRIES if off_cents > tolerance_cents or own.problem in HARD_TO_SET else 0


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
        """Socket and mutes sit differently each time, so a string may go better on another try.

        By now it needs little overpull too, which leaves more room under its ceiling.
        """
        accounts, control = self._record.accounts, self._record.settings.control
        for own in self._record.strings.values():
            tries = sum(visit.stage == "check" and bool(visit.problem) for visit in own.visits)
            most = _most_tries(own, accounts.get(own.id), control.tolerance_cents)
            if tries < most and own.revisits < MOST_REVISITS and not own.doubted:
                await self._let_rest([own])
                await self._drifts.doubt(own)

    async def hear_flagged(self) -> None:
        """Find where the flagged strings stand now, for the technician.

        A loose pin passes for one that is hard to set, until it has been left alone. So those are
        heard again after a rest. So is one that passed its ceiling, as it was last heard with the
        socket leaning on it. The others' sag is reckoned.
        """
        flagged = [
            own
            for own in self._record.strings.values()
            if own.problem and own.measured_cents is not None and own.drift_cents is None
        ]
        await self._let_rest([own for own in flagged if own.problem in HARD_TO_SET])
        for own in filter(_is_given_up, self._record.strings.values()):
            await self._drifts.hear(own)
        for own in flagged:
            assert own.measured_cents is not None
            drift_cents = expected_cents = -self._aims.sag_since_judged_cents(own.id)
            was_disturbed = own.id in disturbed(self._record)
            if own.problem in (*HARD_TO_SET, Problem.CEILING):
                heard = await self._playing.hear("check", *own.id, own.measured_cents)
                if heard.cents is not None:
                    drift_cents = heard.cents - own.measured_cents
            await self._drifts.record(own, drift_cents)
            has_slipped = drift_cents < expected_cents - self._loose_cents(own)
            if has_slipped and own.problem in HARD_TO_SET and not was_disturbed:
                await self._flag_loose(own)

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
        slipped = [own for own in fresh if _had_slipped(own)]
        fresh.sort(key=lambda own: own.visits[-1].t)  # so the later ones rest meanwhile
        for key in dict.fromkeys(own.id.key for own in fresh):
            await self._let_rest([own for own in fresh if own.id.key == key])
            for own in (own for own in slipped if own.id.key == key):
                await self._drifts.hear(own)
                if (own.drift_cents or 0.0) < -self._loose_cents(own):
                    await self._flag_loose(own)
            tuned = [own for own in self._record.unison(key) if own.status == "tuned"]
            await self._drifts.hear_unison(tuned, hard=True)

    def _loose_cents(self, own: StringRecord) -> float:
        return max(LOOSE_CENTS, LOOSE_DEG * self._aims.experience.prior(own.id).gain_cents_per_deg)

    async def _flag_loose(self, own: StringRecord) -> None:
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
