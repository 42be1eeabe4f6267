"""The closing check: play through the keys with no socket, and find the strings that drifted."""

import math
from collections.abc import Callable
from statistics import fmean, median

from tunerd.journal.events import Doubted, Drifted, Heard, Visited
from tunerd.journal.record import StringRecord, TuningRecord
from tunerd.notes import StringId
from tunerd.problems import Problem
from tunerd.session.aims import Aims
from tunerd.session.muting import is_heard_open, may_hide_a_string
from tunerd.session.playing import Playing
from tunerd.session.recorder import Recorder
from tunerd.session.strays import disturbed
from tunerd.session.visiting import SLIPPED_CENTS

SMOOTHING_KEYS = 4  # the frame bends smoothly, so this many keys either side share their evidence
KEY_NOISE_CENTS = 0.4  # an open unison against the mean of its strings
ODD_KEY_CENTS = 0.9  # a unison that moved this much by itself is taken string by string
UNTOUCHED_CENTS = 8.0  # a string this near its unison was not turned by a probe
FEW_KEYS = 3  # with no more than these, there is time to hear every string alone
MOST_SWEEPS = 3
MOST_SPRINGY_TRIES = 2
HARD_TO_SET = (Problem.JUMPY_PIN, Problem.SPRINGY_PIN, Problem.ROUNDS, Problem.WILL_NOT_SETTLE)
LOOSE_CENTS = 2 * SLIPPED_CENTS  # in its one rest, as far as a tuned string has to slip in two


def _beyond_noise_cents(surprises: list[float]) -> float:
    """What these keys agree on, less as much as noise would explain."""
    if not surprises:
        return 0.0
    cents = median(surprises)
    return math.copysign(max(0.0, abs(cents) - KEY_NOISE_CENTS / math.sqrt(len(surprises))), cents)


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
        self._go_back_cents = record.settings.control.tolerance_cents

    async def play_through(self) -> None:
        """Hear every key again. A string that may be off is put in doubt.

        The socket's weight bends a pin, so a string may slip once it is off. A key that was turned
        gets test blows, and is heard string by string unless the ear is to part them.
        """
        # From the top down, as the bass was tuned last and has to rest.
        keys = sorted(filter(self._unchecked, self._record.started.notes), reverse=True)
        for done, key in enumerate(keys):
            self._show_progress(done, len(keys))
            await self._let_rest(self._unchecked(key))
            is_turned = any(own.turned for own in self._record.unison(key))
            if len(keys) <= FEW_KEYS or (is_turned and not is_heard_open(self._record, key)):
                for number, own in enumerate(self._unchecked(key)):
                    # The hammer hits muted strings too, so one string's blows do for all.
                    await self._hear_alone(own, hard=is_turned and not number)
            elif key not in self._aims.heard:
                await self._playing.clear_piano()
                cents = self._aims.foreseen[key]
                await self._playing.hear("check", key, None, cents, hard=is_turned)
        await self._judge_by_unisons([key for key in keys if self._was_heard_open(key)])

    async def _judge_by_unisons(self, keys: list[int]) -> None:
        surprises = {key: self._surprise_cents(key) for key in keys}
        heard = {key: cents for key, cents in surprises.items() if cents is not None}
        for key in keys:
            near = [cents for other, cents in heard.items() if abs(other - key) <= SMOOTHING_KEYS]
            shared_cents = _beyond_noise_cents(near)
            odd = key not in heard or abs(heard[key] - shared_cents) > math.hypot(
                ODD_KEY_CENTS, 2 * self._aims.heard[key].sigma_cents
            )
            odd = odd or may_hide_a_string(self._record, self._aims.heard[key])
            # A string found in tune beside others that were not may have been heard unmuted.
            turned = any(own.turned for own in self._record.unison(key))
            for own in self._unchecked(key):
                drift_cents = shared_cents - self._aims.sag_since_judged_cents(own.id)
                if odd or own.doubted or own.turned != turned or self._is_off(own, drift_cents):
                    await self._hear_alone(own)
                else:
                    await self._record_drift(own, drift_cents)

    def _was_heard_open(self, key: int) -> bool:
        return key in self._aims.heard and self._aims.heard[key].string is None

    async def doubt_hard_to_set(self) -> None:
        """The socket bends a pin differently each time it is put on, so try such a string again.

        By now it needs no overpull either, which leaves more room under its ceiling.
        """
        for own in self._record.strings.values():
            tries = sum(visit.stage == "check" for visit in own.visits)
            most = MOST_SPRINGY_TRIES if own.problem is Problem.SPRINGY_PIN else 1
            if own.problem in HARD_TO_SET and tries < most and not own.doubted:
                await self._recorder.write(Doubted(strings=[own.id], why="drifted"))

    async def hear_flagged(self) -> None:
        """Find where the flagged strings stand now, for the technician.

        A loose pin passes for one that is hard to set, until it has been left alone. So those are
        heard again after a rest, and the others' sag is reckoned.
        """
        flagged = [
            own
            for own in self._record.strings.values()
            if own.problem and own.measured_cents is not None and own.drift_cents is None
        ]
        await self._let_rest([own for own in flagged if own.problem in HARD_TO_SET])
        for own in flagged:
            assert own.measured_cents is not None
            drift_cents = expected_cents = -self._aims.sag_since_judged_cents(own.id)
            was_disturbed = own.id in disturbed(self._record)
            if own.problem in HARD_TO_SET:
                heard = await self._playing.hear("check", *own.id, own.measured_cents)
                if heard.cents is not None:
                    drift_cents = heard.cents - own.measured_cents
            await self._record_drift(own, drift_cents)
            if drift_cents < expected_cents - LOOSE_CENTS and not was_disturbed:
                await self._flag_loose(own)

    async def hear_disturbed(self) -> None:
        """Hear alone each string that a stray probe may have turned since it was last heard."""
        for own in self._record.strings.values():
            if own.doubted == "disturbed" and own.measured_cents is not None and own.last:
                await (self._hear_alone if own.last.status == "tuned" else self._hear_if_down)(own)

    async def _hear_if_down(self, own: StringRecord) -> None:
        """A flagged string is as near as it would go, and is turned again only if it has fallen."""
        assert own.last and own.last.measured_cents is not None
        heard = await self._playing.hear("check", *own.id, own.last.measured_cents)
        if heard.cents is None or heard.cents < own.last.measured_cents - UNTOUCHED_CENTS:
            if not heard.skipped:
                await self._recorder.write(Doubted(strings=[own.id], why="drifted"))
        else:
            await self._record_drift(own, heard.cents - own.last.measured_cents)

    async def hear_moved(self) -> None:
        """Putting one string back a long way moves the frame under those already checked."""
        for own in self._record.strings.values():
            if own.status == "tuned":
                sag_cents = self._aims.sag_since_judged_cents(own.id)
                drift_cents = (own.drift_cents or 0.0) - sag_cents
                if abs(sag_cents) > KEY_NOISE_CENTS and self._is_off(own, drift_cents):
                    await self._hear_alone(own)

    async def hear_slipped(self) -> None:
        """A string that slipped, and slips again after it was put back, has a loose pin."""
        slipped = [own for own in self._record.strings.values() if self._was_put_back(own)]
        await self._let_rest(slipped)
        for own in slipped:
            assert own.last
            await self._hear_alone(own)
            if (own.drift_cents or 0.0) < -LOOSE_CENTS:
                await self._flag_loose(own)
            elif own.status == "tuned":
                await self._hear_alone(own, hard=True)

    async def hear_put_back(self) -> None:
        """With the socket off, and after test blows, each string that this check has turned."""
        for own in self._record.strings.values():
            is_fresh = own.last and own.last.stage == "check" and own.drift_cents is None
            if is_fresh and own.status == "tuned" and own.last and own.last.turned:
                await self._hear_alone(own, hard=True)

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

    def _was_put_back(self, own: StringRecord) -> bool:
        if own.status != "tuned" or own.drift_cents is not None or len(own.visits) < 2:
            return False
        before, last = own.visits[-2:]
        if last.stage != "check" or last.start_cents is None or before.measured_cents is None:
            return False
        return last.start_cents < before.measured_cents - SLIPPED_CENTS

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
        return [one for one in self._aims.order if strings[one].doubted in ("drifted", "redo")]

    def _unchecked(self, key: int) -> list[StringRecord]:
        return [
            own
            for own in self._record.unison(key)
            if own.last
            and own.last.status == "tuned"
            and own.last.stage != "check"
            and own.drift_cents is None
        ]

    def _surprise_cents(self, key: int) -> float | None:
        """How far the open unison is from where its verdicts and the frame's model put it."""
        heard, unison = self._aims.heard.get(key), self._record.unison(key)
        if (
            not heard
            or heard.cents is None
            or heard.stray_string
            or heard.string
            or unison != self._unchecked(key)
        ):
            return None
        sag_cents = self._aims.sag_since_judged_cents
        return heard.cents - fmean(
            (one.measured_cents or 0.0) - sag_cents(one.id) for one in unison
        )

    def _is_off(self, own: StringRecord, drift_cents: float) -> bool:
        assert own.last and own.last.measured_cents is not None and own.target_cents is not None
        return abs(own.last.measured_cents + drift_cents - own.target_cents) > self._go_back_cents

    async def _hear_alone(self, own: StringRecord, *, hard: bool = False) -> None:
        assert own.last and own.last.measured_cents is not None
        heard = await self._playing.hear("check", *own.id, own.last.measured_cents, hard=hard)
        if heard.skipped:
            return
        drift_cents = None if heard.cents is None else self._drift_cents(own, heard)
        if drift_cents is None or self._is_off(own, drift_cents):
            await self._recorder.write(Doubted(strings=[own.id], why="drifted"))
        if drift_cents is not None:
            await self._record_drift(own, drift_cents)

    def _drift_cents(self, own: StringRecord, heard: Heard) -> float:
        """Where the verdict and the new measurement agree within their doubt, they are pooled."""
        assert own.last and own.last.measured_cents is not None and heard.cents is not None
        expected_cents = -self._aims.sag_since_judged_cents(own.id)
        surprise_cents = heard.cents - own.last.measured_cents - expected_cents
        agree = abs(surprise_cents) < math.hypot(heard.sigma_cents, own.last.sigma_cents or 0.0)
        return expected_cents + surprise_cents / (2 if agree else 1)

    async def _record_drift(self, own: StringRecord, drift_cents: float) -> None:
        key, string = own.id
        await self._recorder.write(Drifted(note=key, string=string, cents=round(drift_cents, 3)))
