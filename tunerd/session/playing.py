"""Has keys played with no tool at work on them, and records what is heard."""

import structlog

from tunerd.dialogue.guide import Subject
from tunerd.dialogue.operator import Interrupted
from tunerd.dialogue.prompts import Ask, Command, Prompt
from tunerd.ear.estimate import Estimate
from tunerd.journal.events import Heard, Stage
from tunerd.journal.record import TuningRecord
from tunerd.servo.blows import measure_after_blows
from tunerd.servo.measuring import UNSURE_CENTS, measure
from tunerd.servo.open_string import hear_whole
from tunerd.servo.station import Station
from tunerd.servo.strays import measure_open
from tunerd.servo.trouble import Trouble
from tunerd.session.aims import Aims, measured
from tunerd.session.muting import is_heard_open
from tunerd.session.recorder import Recorder
from tunerd.session.retry import Retrier

SAME_NOTE_CENTS = 450.0  # further than this from where it was expected, it is another key
MISPLAYED_CENTS = 60.0  # this far off, it may be the key before or after, so it is asked for again
SURE_SHARE = 0.5  # of the tolerance; a vaguer note is asked for again

log = structlog.get_logger()


class Playing:
    def __init__(
        self,
        station: Station,
        recorder: Recorder,
        retrier: Retrier,
        record: TuningRecord,
        aims: Aims,
    ) -> None:
        self._station, self._recorder, self._retrier = station, recorder, retrier
        self._record, self._aims = record, aims
        self._skips_rests = False

    async def clear_piano(self) -> None:
        """Before open unisons are played, if anything may have been left on the strings."""
        if not self._station.guide.piano_is_clear:
            await self._retrier.insist(self._station.guide.clear())

    async def rest(self, seconds: float) -> None:
        """Leave the piano alone for a while. The operator may skip this rest and all after it."""
        if self._skips_rests:
            return
        until_s = self._recorder.seconds + seconds
        await self.clear_piano()
        if (left_s := until_s - self._recorder.seconds) < 1:
            return
        text = f"Wait {left_s:.0f} seconds, so that a pin that slips has time to show it."
        try:
            await self._station.operator.wait(Prompt(Ask.WAIT, text), left_s)
        except Interrupted as interrupted:
            if interrupted.command.ends_work:
                raise
            if interrupted.command is Command.PAUSE:
                await self._retrier.insist(self._station.guide.paused())
            self._skips_rests = interrupted.command is Command.SKIP

    async def hear(
        self, stage: Stage, key: int, string: int | None, around_cents: float, *, hard: bool = False
    ) -> Heard:
        """One string alone, or with None the open unison. With `hard`, after test blows."""
        station, piano = self._station, self._record.settings.piano
        subject = Subject(piano, key, string)
        striking = station.turn_to(subject)
        # The survey only steers overpull. A single string is judged by what is heard.
        control = self._record.settings.control
        sure_cents = SURE_SHARE * control.tolerance_cents if string else UNSURE_CENTS

        is_checked_unison = stage == "check" and string is None and piano.string_count(key) > 1
        strings_cents: list[float] = []
        has_stray = False

        async def listen() -> Estimate:
            nonlocal has_stray
            if not is_checked_unison:
                return await measure(station.loop, sure_cents=sure_cents)
            heard, has_stray = await measure_open(station.loop, self._aims.b_hint(key), sure_cents)
            return heard

        async def attempt() -> Estimate:
            nonlocal has_stray
            play = station.guide.play(subject)
            station.ask_to_play(play, around_cents=around_cents, b_hint=self._aims.b_hint(key))
            by_string = string is None and is_heard_open(self._record, key)
            whole = hear_whole(station.loop, self._aims.b_hint(key)) if by_string else None
            estimate = await listen()
            if abs(estimate.cents - around_cents) > MISPLAYED_CENTS:
                striking.again(whole=True)
                estimate = await listen()
            if hard:
                estimate = await measure_after_blows(station.loop, estimate, control.test_blows)
            strings_cents[:] = whole.unison.strings_cents if whole and whole.unison else []
            has_stray |= is_checked_unison and whole is not None and whole.has_parted
            return estimate

        def confirmed(trouble: Trouble) -> None:
            nonlocal around_cents
            if trouble.heard_cents is not None and abs(trouble.heard_cents) < SAME_NOTE_CENTS:
                around_cents = trouble.heard_cents

        heard = Heard(stage=stage, note=key, string=string, cents=None)
        try:
            # One open unison that cannot be heard is no cause to stop; two in a row are.
            alone = not string and self._record.heard and self._record.heard[-1].cents is not None
            estimate = await self._retrier.persevere(
                subject, attempt, confirmed=confirmed, tries=1 if alone else 2
            )
            found = measured(estimate)
            figures = {
                "cents": found.cents,
                "sigma_cents": round(estimate.sigma_cents, 3),
                "b": found.b,
                "partials_db": list(found.partials_db),
                "strings_cents": [round(cents, 2) for cents in strings_cents],
                "stray_string": has_stray,
            }
            heard = heard.model_copy(update=figures)
        except Trouble as trouble:
            log.info("key_not_heard", key=key, problem=trouble.problem.value)
        except Interrupted as interrupted:
            if interrupted.command.ends_work:
                raise
            station.guide.lose_place()
            heard = heard.model_copy(update={"skipped": True})
        await self._recorder.write(heard)
        return heard
