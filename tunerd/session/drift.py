"""How far a string has drifted since its verdict, by hearing it alone with no socket on."""

from statistics import median

from tunerd.journal.events import Doubted, Drifted
from tunerd.journal.record import StringRecord, TuningRecord
from tunerd.session.aims import Aims
from tunerd.session.playing import Playing
from tunerd.session.recorder import Recorder

# A string heard beyond this share of the tolerance is truly outside it about as often as not.
BORDERLINE_SHARE = 0.7
WIDE_SHARE = 0.8  # likewise, of a unison's width
ROOM_TOLERANCES = 2.0  # a string that is further off has slipped by itself, whatever the room does
RISKY_SHARE = 0.5  # of the overshoot allowed; a pin that springs back further may not come up again


def awaits_hearing(own: StringRecord) -> bool:
    """It has a verdict, good or bad, that the socket's weight on its pin may have had a part in."""
    last = own.last
    if last is None or last.measured_cents is None or own.drift_cents is not None:
        return False
    return last.status == "tuned" or (last.turned and last.problem is not None)


def unchecked(record: TuningRecord, key: int) -> list[StringRecord]:
    """The key's strings that have not been heard since the fine pass gave its verdict."""
    waiting = filter(awaits_hearing, record.unison(key))
    return [own for own in waiting if own.visits[-1].stage != "check"]


def _error_cents(own: StringRecord, drift_cents: float) -> float:
    assert own.last and own.last.measured_cents is not None and own.target_cents is not None
    return own.last.measured_cents + drift_cents - own.target_cents


class Drifts:
    def __init__(
        self, playing: Playing, recorder: Recorder, record: TuningRecord, aims: Aims
    ) -> None:
        self._playing, self._recorder, self._record, self._aims = playing, recorder, record, aims

    async def hear(self, own: StringRecord, *, hard: bool = False) -> float | None:
        """A tuned string that has left the tolerance, or cannot be heard, is put in doubt.

        With `hard`, after test blows. Returns how much sharper it is than expected, if heard.
        """
        assert own.last and own.last.measured_cents is not None
        heard = await self._playing.hear("check", *own.id, own.last.measured_cents, hard=hard)
        if heard.cents is None:
            if not (heard.skipped or own.problem):
                await self.doubt(own)
            return None
        # It is not pooled with the verdict, as the room misleads both alike.
        drift_cents = heard.cents - own.last.measured_cents
        surprise_cents = drift_cents - self.expected_cents(own)
        if self.is_off(own, drift_cents) and not own.problem:
            await self._doubt_at(own, drift_cents)
        await self.record(own, drift_cents)
        return surprise_cents

    async def hear_unison(self, strings: list[StringRecord], *, hard: bool) -> None:
        """The hammer hits muted strings too, so one string's test blows do for all."""
        for own in strings:
            hard &= await self.hear(own, hard=hard) is None

    def expected_cents(self, own: StringRecord) -> float:
        """Its drift by now, going by the frame and the room."""
        return (own.drift_cents or 0.0) - self._aims.sag_since_judged_cents(own.id)

    def is_off(self, own: StringRecord, drift_cents: float) -> bool:
        return abs(_error_cents(own, drift_cents)) > self._record.settings.control.tolerance_cents

    async def doubt_borderline(self) -> None:
        """Set again what would end near the edge, once the strings in doubt have been put back."""
        record, aims = self._record, self._aims
        control = record.settings.control
        most_cents = max(BORDERLINE_SHARE * control.tolerance_cents, control.close_enough_cents)
        for own in filter(self._may_be_bettered, record.strings.values()):
            drift_cents = self.expected_cents(own) - aims.allowance_cents(own.id, 0.0)
            if abs(_error_cents(own, drift_cents)) > most_cents:
                await self._doubt_at(own, drift_cents)

    async def doubt_wide_unisons(self) -> None:
        """Strings that are each near their targets may still beat. The odd one is set again."""
        record = self._record
        widest_cents = WIDE_SHARE * record.settings.control.tolerance_cents
        for key in record.started.notes:
            ends = self._aims.unison_cents(key)
            if not ends or max(ends.values()) - min(ends.values()) <= widest_cents:
                continue
            # The targets have a vote, which decides between two strings.
            targets = [
                (record.strings[one].target_cents or 0.0) - self._aims.spread_cents(one)
                for one in ends
            ]
            middle_cents = median([*ends.values(), median(targets)])
            odd = record.strings[max(ends, key=lambda one: abs(ends[one] - middle_cents))]
            if self._may_be_bettered(odd):
                await self.doubt(odd)

    def _may_be_bettered(self, own: StringRecord) -> bool:
        """This check has heard it and not yet turned it, and the robot can safely do so."""
        record, prior = self._record, self._aims.experience.prior(own.id)
        fall_cents = (prior.own_spring_back_deg or 0.0) * prior.gain_cents_per_deg
        is_risky = fall_cents > RISKY_SHARE * record.settings.safety.max_overshoot_cents
        is_untouched = own.last is not None and own.last.stage != "check"
        return own.is_checked and is_untouched and not (is_risky or record.started.manual)

    async def doubt(self, own: StringRecord) -> None:
        await self._recorder.write(Doubted(strings=[own.id], why="drifted"))

    async def _doubt_at(self, own: StringRecord, drift_cents: float) -> None:
        """The room takes the blame for a string that has only just left the tolerance, its way."""
        error_cents = _error_cents(own, drift_cents)
        is_near = abs(error_cents) < ROOM_TOLERANCES * self._record.settings.control.tolerance_cents
        is_room = is_near and error_cents * self._aims.sinking_cents_per_s < 0
        await self._recorder.write(Doubted(strings=[own.id], why="room" if is_room else "drifted"))

    async def record(self, own: StringRecord, drift_cents: float) -> None:
        key, string = own.id
        await self._recorder.write(Drifted(note=key, string=string, cents=round(drift_cents, 3)))
