"""Sees to the strings that an unanswered probe may have let down."""

from tunerd.control.rounds import Rounds
from tunerd.dialogue.guide import Subject
from tunerd.dialogue.operator import Interrupted
from tunerd.dialogue.prompts import Command
from tunerd.dialogue.wording import NOTHING_FELL
from tunerd.journal.events import Doubted, Strayed
from tunerd.journal.record import TuningRecord
from tunerd.notes import StringId
from tunerd.problems import Problem
from tunerd.servo.restoring import restore
from tunerd.servo.station import Station
from tunerd.servo.strays import Stray, StraySearch, keys_within_reach
from tunerd.servo.trouble import Trouble
from tunerd.session.aims import Aims
from tunerd.session.recorder import Recorder
from tunerd.session.retry import Retrier
from tunerd.session.visit import Visit

BACK_CENTS = 2.0  # the strings of an untuned unison are this far apart anyway


def disturbed(record: TuningRecord) -> set[StringId]:
    """The strings that an unheard probe may have let down."""
    return {string for key in record.unheard_probes for string in _pins_near(record, key)}


def _pins_near(record: TuningRecord, key: int) -> set[StringId]:
    piano = record.settings.piano
    return {string for one in keys_within_reach(piano.keys, key) for string in piano.strings(one)}


class Strays:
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

    async def look_into(self, visit: Visit, unanswered: Trouble) -> Trouble:
        """Search, and bring back what is found. Returns what the operator is to be told."""
        search = StraySearch(self._station, self._aims.standing_cents, self._aims.b_hint)
        stray = await self._retrier.persevere(visit.subject, lambda: search.find(visit.string))
        if stray is None:
            visit.strayed &= not search.heard_every_string
            return unanswered if visit.strayed else Trouble(unanswered.problem, NOTHING_FELL)
        if stray.string == visit.string:
            visit.strayed = False
            visit.identity.accept(stray.fallen_cents)
            return Trouble.of(Problem.UNMUTED)
        await self._recorder.notice(unanswered.problem, unanswered.text, visit.subject)
        visit.strayed = not await self._bring_back(stray)
        return Trouble.of(Problem.WRONG_PIN)

    async def doubt_neighbours(self, string: StringId) -> None:
        """Have the closing check hear each string that this one's probe may have turned."""
        strings = self._record.strings
        near = sorted(_pins_near(self._record, string.key) - {string})
        # One that is waiting for a visit will be heard anyway, and must keep its place.
        judged = [
            one
            for one in near
            if one in strings and strings[one].visits and not strings[one].doubted
        ]
        await self._recorder.write_if_possible(
            Doubted(strings=list(judged), why="disturbed", probed=string.key)
        )

    async def doubt_after_kill(self) -> None:
        for string in sorted(self._record.accounts.cut_off):
            await self.doubt_neighbours(string)

    async def _bring_back(self, stray: Stray) -> bool:
        """False if it is still down.

        A string creeps for a minute after so long a pull. So one that is among the keys being
        tuned is only pulled near, and gets a visit later.
        """
        string, own = stray.string, self._record.strings.get(stray.string)
        if own and own.measured_cents is not None:
            stray = stray._replace(former_cents=own.measured_cents)
        cents = await self._restore(stray, roughly=own is not None)
        await self._recorder.write(
            Strayed(
                note=string.key,
                string=string.string,
                fallen_cents=round(stray.fallen_cents, 2),
                former_cents=round(stray.former_cents, 2),
                restored_cents=None if cents is None else round(cents, 2),
            )
        )
        if not own and (cents is None or abs(cents - stray.former_cents) > BACK_CENTS):
            await self._recorder.pass_over(string, Problem.DISTURBED)
        return cents is not None

    async def _restore(self, stray: Stray, *, roughly: bool) -> float | None:
        station, settings = self._station, self._record.settings
        string, fallen_cents, former_cents = stray
        subject = Subject(settings.piano, *string)
        prior = self._aims.experience.prior(string)
        rounds = None if roughly else Rounds(settings.control, settings.safety.max_rounds)
        station.turn_to(subject)

        async def attempt() -> float | None:
            try:
                restored = await restore(
                    station,
                    self._recorder,
                    string,
                    former_cents,
                    prior,
                    rounds,
                    around_cents=fallen_cents,
                    is_stray=True,
                )
            except Trouble as trouble:
                if trouble.problem is Problem.NO_RESPONSE:
                    return None  # the socket is on a third pin, which each try would let down more
                raise
            return restored.cents

        try:
            return await self._retrier.persevere(
                subject,
                attempt,
                place=lambda: station.guide.place(subject, socket_stays=True),
                around_cents=fallen_cents,
            )
        except Trouble:
            return None
        except Interrupted as interrupted:
            if interrupted.command is not Command.SKIP:
                raise
            return None
