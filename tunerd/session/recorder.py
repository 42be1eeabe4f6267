"""Writes a tuning's events. Nothing counts as having happened until it is on the disk."""

import asyncio
from typing import Protocol

import structlog

from tunerd.dialogue import wording
from tunerd.dialogue.guide import Subject
from tunerd.dialogue.operator import Interrupted
from tunerd.dialogue.prompts import Ask, Command, Prompt
from tunerd.journal.accounts import Accounts
from tunerd.journal.events import Event, Noticed
from tunerd.journal.record import TuningRecord
from tunerd.notes import StringId
from tunerd.problems import ADVICE, Problem
from tunerd.servo.station import Station
from tunerd.servo.trouble import CannotGoOn
from tunerd.session.aims import Aims

log = structlog.get_logger()


class Appendable(Protocol):
    def append(self, event: Event) -> None:
        """Return once the event is durable. Raises OSError."""


class Recorder:
    def __init__(
        self, journal: Appendable, record: TuningRecord, aims: Aims, station: Station
    ) -> None:
        self._journal, self._record, self._aims = journal, record, aims
        self._station, station.on_microphone = station, self.write_if_possible
        self._now = asyncio.get_running_loop().time
        self._began_s = self._now() - record.seconds

    @property
    def seconds(self) -> float:
        """Rig time since the tuning began."""
        return self._now() - self._began_s

    @property
    def accounts(self) -> Accounts:
        return self._record.accounts

    async def write(self, event: Event) -> None:
        """Make the event durable, with the operator's help if the disk is full."""
        complaint: Noticed | None = None
        for _ in range(self._station.settings.safety.max_attempts):
            try:
                await self._append(event)
                if complaint:
                    await self.write_if_possible(complaint)
                return
            except OSError as error:
                log.error("journal_write_failed", error=str(error))
                text = f"{ADVICE[Problem.DISK_FULL]} ({error.strerror})"
                complaint = Noticed(problem=Problem.DISK_FULL, text=text)
                if not await self._ask_for_room(text):
                    break
        assert complaint
        await self.write_if_possible(complaint)
        raise CannotGoOn(complaint.text)

    async def _ask_for_room(self, text: str) -> bool:
        prompt = Prompt(Ask.CHECK, f"{text} Then press ready.", problem=Problem.DISK_FULL)
        while True:
            try:
                await self._station.ask(prompt)
            except Interrupted as interrupted:
                if interrupted.command is Command.STOP:
                    return False
            else:
                return True

    async def write_if_possible(self, event: Event) -> bool:
        """For last words: they reach the operator even if they cannot reach the disk."""
        try:
            await self._append(event)
        except OSError as error:
            log.error("journal_write_failed", error=str(error))
            self._announce(self._stamped(event))
            return False
        return True

    async def notice(self, problem: Problem, text: str, subject: Subject | None) -> None:
        await self.write(self._noticed(problem, text, subject))

    async def remark(self, problem: Problem, text: str, subject: Subject | None) -> None:
        """As `notice`, for something that must not hold up a stop."""
        await self.write_if_possible(self._noticed(problem, text, subject))

    async def tell(self, problem: Problem) -> None:
        """Record a problem that holds up no work, and have it said with the next move."""
        await self.notice(problem, ADVICE[problem], None)
        self._station.guide.add_news(ADVICE[problem])

    async def pass_over(self, string: StringId, problem: Problem) -> None:
        """Record that a string is left for a technician, and have it said with the next move."""
        piano = self._record.settings.piano
        text = wording.passed_over(piano, string, problem)
        await self.notice(problem, text, Subject(piano, *string))
        self._station.guide.add_news(text)

    @staticmethod
    def _noticed(problem: Problem, text: str, subject: Subject | None) -> Noticed:
        log.info("problem", problem=problem.value, text=text)
        note, string = (subject.key, subject.string) if subject else (None, None)
        return Noticed(problem=problem, note=note, string=string, text=text)

    def _stamped(self, event: Event) -> Event:
        return event.model_copy(update={"t": round(self.seconds, 2)})

    async def _append(self, event: Event) -> None:
        event = self._stamped(event)
        # An SD card can take a second to sync, and the heartbeat must go on meanwhile.
        await asyncio.to_thread(self._journal.append, event)
        self._announce(event)

    def _announce(self, event: Event) -> None:
        self._record.apply(event)
        self._aims.apply(event)
        self._station.operator.channel.publish(event)
