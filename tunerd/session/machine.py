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
from tunerd.dialogue.channel import Progress
from tunerd.dialogue.operator import Interrupted
from tunerd.dialogue.prompts import Ask, Command, Prompt
from tunerd.journal.events import Doubted, Ended, Noticed, Stage, StageBegan
from tunerd.journal.record import TuningRecord
from tunerd.notes import StringId
from tunerd.servo.station import Station
from tunerd.servo.strays import PINS_WITHIN_REACH_KEYS
from tunerd.servo.trouble import CannotGoOn, problem_of
from tunerd.session import briefing, muting
from tunerd.session.aims import Aims
from tunerd.session.closing import MOST_SWEEPS, ClosingCheck
from tunerd.session.playing import Playing
from tunerd.session.recorder import Appendable, Recorder
from tunerd.session.restringing import ask_for_strings
from tunerd.session.retry import Retrier
from tunerd.session.strays import Strays
from tunerd.session.visiting import AudioKeeper, Visiting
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
        self._station, self._journal, self._record = station, journal, record
        self._keep_audio = keep_audio
        self._take_up_record(experience)

    def _take_up_record(self, experience: Experience) -> None:
        station, record, keep_audio = self._station, self._record, self._keep_audio
        self._settings = station.settings = record.settings
        self.aims = Aims(record, experience)
        self._recorder = Recorder(self._journal, record, self.aims, station)
        self._retrier = retrier = Retrier(station, self._recorder)
        self._playing = Playing(station, self._recorder, retrier, record, self.aims)
        self._strays = Strays(station, self._recorder, retrier, record, self.aims)
        self._visiting = Visiting(station, self._recorder, retrier, record, self.aims, keep_audio)
        self._pace = briefing.Pace(record)

    async def run(self) -> None:
        """Go on until the tuning is finished or stopped. The motor is off when this returns."""
        ended = Ended(finished=True)
        try:
            await self._station.connect()
            await self._run_through_corrections()
        except Interrupted:
            ended = Ended(finished=False, reason="Stopped by the operator.")
        except CannotGoOn as reason:
            ended = Ended(finished=False, reason=str(reason))
        except DeviceError as error:
            noticed = Noticed(problem=problem_of(error), text=str(error))
            await self._recorder.write_if_possible(noticed)
            ended = Ended(finished=False, reason=str(error))
        finally:
            self._station.halt()
            await self._station.close()
        text = await self._retrier.about_socket() + briefing.closing(
            self._record, ended, self._station.guide.tool
        )
        await self._recorder.write_if_possible(ended)
        channel = self._station.operator.channel
        channel.measuring = False
        channel.publish(self._station.guide.move_on(Prompt(Ask.DONE, text), text))

    async def _run_through_corrections(self) -> None:
        """After a correction of the stringing, the tuning is taken up as a resumed one is."""
        has_begun = False
        while True:
            try:
                if not has_begun:
                    await self._announce(briefing.opening(self._record))
                    await self._strays.doubt_after_kill()
                    has_begun = True
                return await self._run_stages()
            except Interrupted as interrupted:
                if interrupted.command is not Command.STRINGS:
                    raise
            self._station.guide.lose_place()
            warning = await self._retrier.about_socket()
            if restrung := await ask_for_strings(self._station, self._record, warning):
                await self._recorder.write(restrung)
                self._take_up_record(self.aims.experience)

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
                    await self._tune("rough", lambda: self._unvisited(sorted(self.aims.order)))
                    stage = await self._begin("survey")
                case "fine":
                    await self._tune("fine", lambda: self._unvisited(self.aims.order))
                    stage = await self._begin("check")
                case "check":
                    await self._check()
                    stage = None

    async def _announce(self, plan: str) -> None:
        await self._retrier.insist(Prompt(Ask.BEGIN, f"{plan} Press ready to begin."))

    async def _begin(self, stage: Stage) -> Stage:
        log.info("stage", stage=stage)
        await self._recorder.write(StageBegan(stage=stage))
        return stage

    async def _listen(self) -> None:
        """Single strings, for a method that needs some notes beforehand."""
        piano = self._settings.piano
        needed = notes_to_hear(self._settings.tuning, piano.keys)
        keys = [key for key in needed if key not in self.aims.listened]
        await self._hear("listen", [piano.strings(key)[0] for key in keys])
        if not pitch_is_known(self._settings.tuning, self.aims.listened):
            raise CannotGoOn(
                "No note in the middle of the piano was heard, so its pitch is unknown. "
                "Run `tunerd doctor`, then start a new tuning."
            )

    async def _survey(self) -> None:
        """Open unisons. The keys just outside a short range show where its neighbours stand."""
        notes, reach = self._record.started.notes, PINS_WITHIN_REACH_KEYS
        keys = (k for k in self._settings.piano.keys if any(abs(k - n) <= reach for n in notes))
        await self._playing.clear_piano()
        await self._hear("survey", [(key, None) for key in keys])

    async def _hear(self, stage: Stage, sounds: list[StringId] | list[tuple[int, None]]) -> None:
        for done, (key, string) in enumerate(sounds):
            self._show_progress(done, len(sounds))
            if key not in self.aims.heard:
                lately = [h.cents for h in self._record.heard[-5:] if h.cents is not None]
                await self._playing.hear(stage, key, string, median(lately or [0.0]))

    async def _choose_pass(self) -> Stage:
        off_cents = median(self.aims.offsets_cents().values() or [0.0])
        if abs(off_cents) <= self._settings.control.pitch_raise_beyond_cents:
            return "fine"
        passes = sum(began.stage == "rough" for began in self._record.stages)
        rough = len(self._record.started.notes) >= FEWEST_ROUGH_KEYS and passes < MOST_ROUGH_PASSES
        if not passes:
            reference_cents = self.aims.reference_cents
            await self._announce(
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
            if one not in self.aims.visited
            and not (strings[one].visits and strings[one].status in ("failed", "skipped"))
        ]

    async def _tune(self, stage: Stage, waiting: Callable[[], list[StringId]]) -> None:
        while strings := waiting():
            done = len(self.aims.visited - set(strings))
            self._show_progress(done, done + len(strings))
            try:
                clean = stage == "fine" and self._seems_clean(strings[0])
                await self._visiting.visit(stage, strings[0], try_without_socket=clean)
            except Interrupted as interrupted:
                if interrupted.command is not Command.REDO:
                    raise
                self._station.guide.lose_place()
                before = (v for v in reversed(self._record.visits) if v.stage == stage)
                if last := next((v for v in before if (v.note, v.string) not in strings), None):
                    await self._recorder.write(
                        Doubted(strings=[(last.note, last.string)], why="redo")
                    )

    def _seems_clean(self, string: StringId) -> bool:
        """Its key was surveyed on pitch, and none of its strings has needed the socket."""
        if any(own.turned or own.doubted for own in self._record.unison(string.key)):
            return False
        if muting.is_heard_open(self._record, string.key) and not muting.seems_clean_open(
            self._record, string.key
        ):
            return False
        off_cents = self.aims.off_aim_cents(string)
        return off_cents is not None and abs(off_cents) <= CLEAN_UNISON_CENTS

    async def _check(self) -> None:
        check = ClosingCheck(
            self._playing,
            self._recorder,
            self._record,
            self.aims,
            self._show_progress,
        )
        # A string that a stray probe let down has moved all those around it, so it comes first.
        await check.hear_disturbed()
        await self._tune("check", check.to_revisit)
        await check.play_through()
        await check.hear_moved(MOST_SWEEPS)
        for sweeps_left in reversed(range(MOST_SWEEPS)):
            await check.doubt_flagged()
            await self._tune("check", check.to_revisit)
            await check.hear_disturbed()
            await check.hear_put_back()
            await check.hear_moved(sweeps_left)
        await check.hear_lifted()
        await check.hear_given_up()
        await check.hear_outsiders()

    def _show_progress(self, done: int, total: int) -> None:
        assert self._record.stage
        left_s = self._pace.seconds_left(self._recorder.seconds, done, total)
        self._station.operator.channel.publish(Progress(self._record.stage, done, total, left_s))
