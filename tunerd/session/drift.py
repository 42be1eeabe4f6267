"""How far a string has drifted since its verdict, by hearing it alone with no socket on."""

import math

from tunerd.journal.events import Doubted, Drifted, Heard
from tunerd.journal.record import StringRecord, TuningRecord
from tunerd.session.aims import Aims
from tunerd.session.playing import Playing
from tunerd.session.recorder import Recorder

# A string heard beyond this share of the tolerance is truly outside it about as often as not.
BORDERLINE_SHARE = 0.7
NEW_SHARE = 0.75  # of a pooled figure, as the old one has the frame's and the wire's give in doubt
RISKY_SHARE = 0.5  # of the overshoot allowed; a pin that springs back further may not come up again


def unchecked(record: TuningRecord, key: int) -> list[StringRecord]:
    """The key's strings that the fine pass called tuned, and that have not been heard since."""
    return [
        own
        for own in record.unison(key)
        if own.last
        and own.last.status == "tuned"
        and own.last.stage != "check"
        and own.drift_cents is None
    ]


class Drifts:
    def __init__(
        self, playing: Playing, recorder: Recorder, record: TuningRecord, aims: Aims
    ) -> None:
        self._playing, self._recorder, self._record, self._aims = playing, recorder, record, aims

    async def hear(self, own: StringRecord, *, hard: bool = False) -> None:
        """A string that has left the tolerance is put in doubt. With `hard`, after test blows."""
        assert own.last and own.last.measured_cents is not None
        heard = await self._playing.hear("check", *own.id, own.last.measured_cents, hard=hard)
        if heard.skipped:
            return
        drift_cents = None if heard.cents is None else self._drift_cents(own, heard)
        if drift_cents is None or self.is_off(own, drift_cents, self._share_to_stand(own)):
            await self.doubt(own)
        if drift_cents is not None:
            await self.record(own, drift_cents)

    async def hear_unison(self, strings: list[StringRecord], *, hard: bool) -> None:
        """The hammer hits muted strings too, so the first string's test blows do for all."""
        for number, own in enumerate(strings):
            await self.hear(own, hard=hard and not number)

    def is_off(self, own: StringRecord, drift_cents: float, share: float = 1.0) -> bool:
        assert own.last and own.last.measured_cents is not None and own.target_cents is not None
        error_cents = own.last.measured_cents + drift_cents - own.target_cents
        return abs(error_cents) > share * self._record.settings.control.tolerance_cents

    def _share_to_stand(self, own: StringRecord) -> float:
        """At its first check a borderline string is set again, if the robot can safely do so."""
        assert own.last
        record, prior = self._record, self._aims.experience.prior(own.id)
        fall_cents = (prior.own_spring_back_deg or 0.0) * prior.gain_cents_per_deg
        is_risky = fall_cents > RISKY_SHARE * record.settings.safety.max_overshoot_cents
        is_first = own.last.stage != "check" and own.drift_cents is None
        if is_risky or record.started.manual or not is_first:
            return 1.0
        control = record.settings.control
        return min(max(BORDERLINE_SHARE, control.close_enough_cents / control.tolerance_cents), 1.0)

    async def doubt(self, own: StringRecord) -> None:
        await self._recorder.write(Doubted(strings=[own.id], why="drifted"))

    async def record(self, own: StringRecord, drift_cents: float) -> None:
        key, string = own.id
        await self._recorder.write(Drifted(note=key, string=string, cents=round(drift_cents, 3)))

    def _drift_cents(self, own: StringRecord, heard: Heard) -> float:
        """Where the old figure and the new one agree within their doubt, they are pooled."""
        assert own.last and own.last.measured_cents is not None and heard.cents is not None
        expected_cents = (own.drift_cents or 0.0) - self._aims.sag_since_judged_cents(own.id)
        surprise_cents = heard.cents - own.last.measured_cents - expected_cents
        agree = abs(surprise_cents) < math.hypot(heard.sigma_cents, own.last.sigma_cents or 0.0)
        return expected_cents + surprise_cents * (NEW_SHARE if agree else 1)
