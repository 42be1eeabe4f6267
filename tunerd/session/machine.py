"""A tuning from first note to last.

    listen -> survey -> fine -> check
               ^  |
               |  v
               rough          (while the piano stands far from pitch)

Each stage does only what the journal does not yet hold, so resuming is just running again.
"""

from collections.abc import Callable
from statistics import median

import structlog

from tunerd.control.experience import Experience
from tunerd.devices.seams import DeviceError
from tunerd.notes import StringId
from tunerd.session import briefing
from tunerd.session.closing import MOST_SWEEPS, ClosingCheck
from tunerd.session.desk import Progress
from tunerd.session.errands import PINS_WITHIN_REACH_KEYS, AudioKeeper, Errands
from tunerd.session.events import Doubted, Ended, Noticed, Stage, StageBegan
from tunerd.session.outlook import Outlook
from tunerd.session.prompts import Ask, Command, Prompt
from tunerd.session.record import TuningRecord
from tunerd.session.scribe import Appendable, Scribe
from tunerd.session.station import Station
from tunerd.session.trouble import CannotGoOn, Interrupted, problem_of
from tunerd.targets.planner import notes_to_hear, pitch_is_known

MOST_ROUGH_PASSES = 3
FEWEST_ROUGH_KEYS = 8  # fewer hardly bend the frame, so the fine pass can take them all the way
CLEAN_UNISON_CENTS = 0.6  # a key surveyed this near its aim is first tried with no socket

log = structlog.get_logger()


class TuningMachine:
    def __init__(
        self,
        station: Station,
        journal: Appendable,
        record: TuningRecord,
        experience: Experience,
        keep_audio: AudioKeeper | None = None,
    ) -> None:
        self._station, self._record, self._settings = station, record, record.settings
        self.outlook = Outlook(record, experience)
        self._scribe = Scribe(journal, record, self.outlook, station)
        self._errands = Errands(station, self._scribe, record, self.outlook, keep_audio)
        self._pace = briefing.Pace(record)

    async def run(self) -> None:
        """Go on until the tuning is finished or stopped. The motor is off when this returns."""
        ended = Ended(finished=True)
        try:
            await self._station.connect()
            await self._errands.announce(briefing.opening(self._record))
            await self._run_stages()
        except Interrupted:
            ended = Ended(finished=False, reason="Stopped by the operator.")
        except CannotGoOn as reason:
            ended = Ended(finished=False, reason=str(reason))
        except DeviceError as error:
            noticed = Noticed(problem=problem_of(error), text=str(error))
            await self._scribe.write_if_possible(noticed)
            ended = Ended(finished=False, reason=str(error))
        finally:
            self._station.halt()
            await self._station.close()
        await self._scribe.write_if_possible(ended)
        desk = self._station.operator.desk
        desk.measuring = False
        desk.publish(Prompt(Ask.DONE, briefing.closing(ended)))

    async def _run_stages(self) -> None:
        stage: Stage | None = self._record.stage or await self._begin("listen")
        while stage:
            match stage:
                case "listen":
                    await self._listen()
                    stage = await self._begin("survey")
                case "survey":
                    await self._survey()
                    stage = await self._begin(await self._choose_pass())
                case "rough":
                    await self._tune("rough", lambda: self._unvisited(sorted(self.outlook.order)))
                    stage = await self._begin("survey")
                case "fine":
                    await self._tune("fine", lambda: self._unvisited(self.outlook.order))
                    stage = await self._begin("check")
                case "check":
                    await self._check()
                    stage = None

    async def _begin(self, stage: Stage) -> Stage:
        log.info("stage", stage=stage)
        await self._scribe.write(StageBegan(stage=stage))
        return stage

    async def _listen(self) -> None:
        """Single strings, for a method that needs some notes beforehand."""
        piano = self._settings.piano
        needed = notes_to_hear(self._settings.tuning, piano.keys)
        keys = [key for key in needed if key not in self.outlook.listened]
        await self._hear("listen", [piano.strings(key)[0] for key in keys])
        if not pitch_is_known(self._settings.tuning, self.outlook.listened):
            raise CannotGoOn(
                "No note in the middle of the piano was heard, so its pitch is unknown. "
                "Run `tunerd doctor`, then start a new tuning."
            )

    async def _survey(self) -> None:
        """Open unisons. The keys just outside a short range show where its neighbours stand."""
        notes, reach = self._record.started.notes, PINS_WITHIN_REACH_KEYS
        keys = (k for k in self._settings.piano.keys if any(abs(k - n) <= reach for n in notes))
        await self._errands.clear_piano()
        await self._hear("survey", [(key, None) for key in keys])

    async def _hear(self, stage: Stage, sounds: list[StringId] | list[tuple[int, None]]) -> None:
        for done, (key, string) in enumerate(sounds):
            self._show_progress(done, len(sounds))
            if key not in self.outlook.heard:
                lately = [h.cents for h in self._record.heard[-5:] if h.cents is not None]
                await self._errands.hear(stage, key, string, median(lately or [0.0]))

    async def _choose_pass(self) -> Stage:
        off_cents = median(self.outlook.offsets_cents().values() or [0.0])
        if abs(off_cents) <= self._settings.control.pitch_raise_beyond_cents:
            return "fine"
        passes = sum(began.stage == "rough" for began in self._record.stages)
        rough = len(self._record.started.notes) >= FEWEST_ROUGH_KEYS and passes < MOST_ROUGH_PASSES
        if not passes:
            reference_cents = self.outlook.reference_cents
            await self._errands.announce(
                briefing.pitch_change(self._record, off_cents, reference_cents, rough=rough)
            )
        return "rough" if rough else "fine"

    def _unvisited(self, order: list[StringId]) -> list[StringId]:
        """Those to do again come first. A string once passed over stays so."""
        strings = self._record.strings
        again = [one for one in order if strings[one].doubted == "redo"]
        return again + [
            one
            for one in order
            if one not in self.outlook.visited
            and not (strings[one].visits and strings[one].status in ("failed", "skipped"))
        ]

    async def _tune(self, stage: Stage, waiting: Callable[[], list[StringId]]) -> None:
        while strings := waiting():
            done = len(self.outlook.visited - set(strings))
            self._show_progress(done, done + len(strings))
            try:
                clean = stage == "fine" and self._seems_clean(strings[0])
                await self._errands.visit(stage, strings[0], try_without_socket=clean)
            except Interrupted as interrupted:
                if interrupted.command is not Command.REDO:
                    raise
                before = (v for v in reversed(self._record.visits) if v.stage == stage)
                if last := next((v for v in before if (v.note, v.string) not in strings), None):
                    await self._scribe.write(
                        Doubted(strings=[(last.note, last.string)], why="redo")
                    )

    def _seems_clean(self, string: StringId) -> bool:
        """Its key was surveyed on pitch, and none of its strings has needed the socket."""
        if any(own.turned or own.doubted for own in self._record.unison(string.key)):
            return False
        off_cents = self.outlook.off_aim_cents(string)
        return off_cents is not None and abs(off_cents) <= CLEAN_UNISON_CENTS

    async def _check(self) -> None:
        check = ClosingCheck(
            self._errands, self._scribe, self._record, self.outlook, self._show_progress
        )
        # A string that a stray probe let down has moved all those around it, so it comes first.
        await check.hear_disturbed()
        await self._tune("check", check.to_revisit)
        await check.play_through()
        for _ in range(MOST_SWEEPS):
            await self._tune("check", check.to_revisit)
            await check.hear_disturbed()
            await check.hear_moved()
            await check.hear_slipped()
        await check.hear_outsiders()

    def _show_progress(self, done: int, total: int) -> None:
        assert self._record.stage
        left_s = self._pace.seconds_left(self._scribe.seconds, done, total)
        self._station.operator.desk.publish(Progress(self._record.stage, done, total, left_s))
