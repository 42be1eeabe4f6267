"""Brings each string to a verdict, and records it."""

import asyncio
from collections.abc import Callable

import numpy as np
import structlog
from numpy.typing import NDArray

from tunerd.control.experience import SLIPPED_CENTS
from tunerd.dialogue import wording
from tunerd.dialogue.guide import Subject
from tunerd.dialogue.operator import Interrupted
from tunerd.dialogue.prompts import Command
from tunerd.journal.events import Stage, Visited
from tunerd.journal.record import StringRecord, TuningRecord
from tunerd.notes import StringId
from tunerd.problems import Problem
from tunerd.servo.open_string import NeedsMute
from tunerd.servo.station import Station
from tunerd.servo.trouble import CannotGoOn, Trouble
from tunerd.session import muting
from tunerd.session.aims import Aims
from tunerd.session.recorder import Recorder
from tunerd.session.retry import Retrier
from tunerd.session.strays import Strays, disturbed
from tunerd.session.visit import Visit

# Saves a visit's sound and returns the file's name, or None if it could not.
AudioKeeper = Callable[[StringId, NDArray[np.float32], float], str | None]

SUSPECT_TEST_BLOWS = 5

log = structlog.get_logger()


def _skipped(visit: Visit, own: StringRecord) -> Visited:
    """A string that is skipped untouched keeps what was known of it."""
    skipped, last = visit.outcome("skipped"), own.last
    if visit.turned or last is None or last.stage == "rough" or last.measured_cents is None:
        return skipped
    kept = last.model_dump(
        include={"target_cents", "allowance_cents", "sigma_cents", "b", "b_measured"}
    )
    status = last.status if own.doubted == "redo" and not own.turned_since else own.status
    return skipped.model_copy(
        update=kept | {"status": status, "measured_cents": own.measured_cents}
    )


class Visiting:
    def __init__(
        self,
        station: Station,
        recorder: Recorder,
        retrier: Retrier,
        record: TuningRecord,
        aims: Aims,
        keep_audio: AudioKeeper | None,
    ) -> None:
        self._station, self._recorder, self._retrier = station, recorder, retrier
        self._record, self._aims = record, aims
        self._keep_audio = keep_audio if record.settings.session.keep_audio else None
        self._strays = Strays(station, recorder, retrier, record, aims)

    async def visit(self, stage: Stage, string: StringId, *, try_without_socket: bool) -> None:
        """Raises Interrupted for STOP and REDO."""
        visit, own = self._begin(stage, string), self._record.strings[string]
        listener = self._station.listener
        with listener.recording() as blocks:
            try:
                visited = await self._reach_verdict(visit, try_without_socket)
            except Trouble as trouble:
                visited = visit.outcome("failed", trouble.problem)
            except (Interrupted, CannotGoOn) as reason:
                if not (isinstance(reason, Interrupted) and reason.command is Command.SKIP):
                    if visit.turned:
                        left = visit.outcome("out_of_tolerance")
                        await self._recorder.write_if_possible(
                            left.model_copy(update={"interrupted": True})
                        )
                        self._tell_if_left_flat(left)
                    raise
                self._station.guide.lose_place()
                visited = _skipped(visit, own)
        if self._keep_audio and blocks:
            sound = np.concatenate(blocks)
            name = await asyncio.to_thread(self._keep_audio, string, sound, listener.rate_hz)
            visited = visited.model_copy(update={"audio": name})
        for one in (visited, *muting.for_its_unison(self._record, visited)):
            await self._recorder.write(one)
        log.info("verdict", string=str(string), status=visited.status, cents=visited.measured_cents)
        if visited.problem:
            await self._recorder.pass_over(string, visited.problem)
        self._tell_if_left_flat(visited)
        self._station.guide.add_news(await self._retrier.about_socket())

    def _tell_if_left_flat(self, visited: Visited) -> None:
        """Every turn begins flat, and no string is brought up again unheard."""
        if visited.turned and visited.measured_cents is None:
            piano, string = self._record.settings.piano, StringId(visited.note, visited.string)
            is_unheard = string.key in self._record.unheard_probes
            self._station.guide.add_news(wording.left_flat(piano, string, or_neighbour=is_unheard))

    def _begin(self, stage: Stage, string: StringId) -> Visit:
        record, own = self._record, self._record.strings[string]
        is_open = muting.can_go_unmuted(record, self._aims, stage, string)
        subject = Subject(record.settings.piano, *string, muted=not is_open)
        visit = Visit(self._station, self._recorder, self._aims, subject, stage)
        is_disturbed = string in disturbed(self._record)
        visit.identity.may_be_disturbed = is_disturbed or string in self._record.accounts
        expected_cents = -own.last.allowance_cents if own.last else 0.0
        if (
            own.drift_cents or expected_cents
        ) < expected_cents - SLIPPED_CENTS and not is_disturbed:
            visit.test_blows = SUSPECT_TEST_BLOWS  # it has slipped once, and its pin may be loose
        # What the check heard with the socket off counts, or it would send the string back again.
        is_unheard = own.heard is not None and own.heard.cents is None
        visit.may_stay = is_unheard or bool(own.problem) or not own.has_drifted
        self._station.operator.forget_skip()
        return visit

    async def _reach_verdict(self, visit: Visit, try_without_socket: bool) -> Visited:
        def confirmed(trouble: Trouble) -> None:
            if trouble.problem is Problem.FAR_FROM_NEIGHBOURS and trouble.heard_cents is not None:
                visit.identity.accept(trouble.heard_cents)

        subject, guide, persevere = visit.subject, self._station.guide, self._retrier.persevere
        if try_without_socket and (
            visited := await persevere(
                subject, lambda: visit.try_without_socket(guide.play(subject)), confirmed=confirmed
            )
        ):
            return visited
        if not self._station.direction_heard:
            subject.mute_others()  # a reversed motor must be heard from its first cent
        while True:
            try:
                return await persevere(
                    subject,
                    lambda: muting.muted_after_trouble(subject, self._attempt(visit)),
                    place=lambda: guide.place(subject),
                    around_cents=visit.identity.latest_cents,
                    confirmed=confirmed,
                )
            except NeedsMute:
                subject.mute_others()
                guide.add_news(muting.NEEDS_MUTE)

    async def _attempt(self, visit: Visit) -> Visited:
        """After an unanswered probe, whatever it let down is looked for before anything else."""
        try:
            return await visit.attempt()
        except Trouble as trouble:
            if trouble.problem is not Problem.NO_RESPONSE:
                raise
            raise await self._strays.look_into(visit, trouble) from None
        finally:
            visit.take_up()
            if visit.strayed:
                visit.strayed = False
                await self._strays.doubt_neighbours(visit.string)
