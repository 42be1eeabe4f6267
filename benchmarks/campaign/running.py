"""One run of the campaign on the virtual rig.

A piano is surveyed once and the tuning stopped. Each of its runs resumes a copy of that tuning.
"""

import asyncio
import contextlib
import functools
import itertools
import json
import tempfile
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from benchmarks.campaign.onlooker import Hung, Onlooker, Story
from benchmarks.campaign.plan import Piano, Plan
from tunerd.app.calibrating import calibrate_rig, experience_from
from tunerd.app.tuning import Tuning, TuningRequest
from tunerd.config.settings import Settings
from tunerd.control.guard.gain import PINS_TO_KNOW_RIG
from tunerd.devices.calibration import Calibration
from tunerd.devices.robot import Robot
from tunerd.dialogue.channel import Channel
from tunerd.dialogue.operator import Interrupted
from tunerd.dialogue.prompts import Command
from tunerd.errors import InputError, TunerdError
from tunerd.journal.events import EVENTS, StageBegan
from tunerd.servo.calibration import PinTrial
from tunerd.servo.station import Station
from tunerd.session.aims import Aims
from tunerd.sim.clock import VirtualTimeLoop
from tunerd.sim.interface import Killed
from tunerd.sim.options import SimOptions

LEAST_ERROR_CENTS = 3.0  # a string nearer its target might never be turned
MOST_RESUMES = 2


def settings_for(muting: str) -> Settings:
    return Settings.model_validate(
        {
            "piano": {"two_strings_from": "A0", "three_strings_from": "none"},
            "session": {"rest_s": 0, "muting": muting},
        }
    )


@functools.lru_cache(maxsize=4)
def _surveyed(piano: Piano, muting: str) -> dict[str, bytes]:
    """The files of a tuning that was stopped just before its first pin."""
    for attempt in itertools.count():
        seed, keys, detune_cents = piano.draw(attempt)
        with tempfile.TemporaryDirectory() as folder:
            sim = SimOptions(seed, detune_cents=detune_cents)
            tuning = Tuning(TuningRequest(settings_for(muting), Path(folder), keys, sim=sim))
            tuning.channel.watch(functools.partial(_stop_after_survey, tuning.channel))
            aims = Aims(tuning.run(), experience_from(Calibration()))
            if abs(aims.off_aim_cents(aims.order[0]) or 0.0) >= LEAST_ERROR_CENTS:
                return _files_of(tuning.journal_path)
    raise AssertionError


def _stop_after_survey(channel: Channel, news) -> None:
    if isinstance(news, StageBegan) and news.stage in ("rough", "fine"):
        channel.send(Command.STOP)


class _SeasonedStation(Station):
    """As after many usual pins, when the guard allows the most that it ever does."""

    def __init__(self, *args) -> None:
        super().__init__(*args)
        self.direction_heard, self.rig_gain.shares = True, [0.0] * PINS_TO_KNOW_RIG


class _ShortTrial(PinTrial):
    async def _hear_keys_around(self) -> None:
        """They are needed only to find a string that was let down by mistake."""


def run(onlooker: Onlooker, folder: Path, muting: str = "wedge") -> Story:
    """`folder` is empty, and gets the tuning's files."""
    plan, settings = onlooker.plan, settings_for(muting)
    if plan.piano.scene == "calibration":
        _calibrate(plan, settings, onlooker)
        return onlooker.story
    files = _surveyed(plan.piano, muting)
    # The count of resumes seeds the operator, the socket's seating and the microphone's delay.
    state = json.loads(files[".rig"]) | {"run": plan.family * (1 + MOST_RESUMES)}
    files = files | {".rig": json.dumps(state).encode()}
    for resumes in range(1 + MOST_RESUMES):
        journal = folder / f"{resumes}.jsonl"  # a copy, as its family may hold the last one's lock
        for suffix, content in files.items():
            journal.with_suffix(suffix).write_bytes(content)
        request = TuningRequest(settings, folder, resume=journal, make_rig=onlooker.make_rig)
        try:
            tuning = Tuning(request)
        except InputError as refusal:
            if "turns the wrong way" not in str(refusal):
                raise
            break
        station = Station if plan.is_first_pin or resumes else _SeasonedStation
        with contextlib.suppress(Killed, Hung), mock.patch("tunerd.app.tuning.Station", station):
            tuning.run()
        onlooker.take_truth()
        if tuning.record.finished or onlooker.has_seen_enough:
            break
        files = _files_of(journal)
    story, record = onlooker.story, tuning.record
    story.record, story.events = record, record.events
    story.told = [noticed.problem.value for noticed in record.noticed]
    return story


def _files_of(journal: Path) -> dict[str, bytes]:
    return {suffix: journal.with_suffix(suffix).read_bytes() for suffix in (".jsonl", ".rig")}


def _calibrate(plan: Plan, settings: Settings, onlooker: Onlooker) -> None:
    """The turns of the free socket are made only for wrong gearing, and not always then.

    Without them it is as if the operator had answered carelessly.
    """
    seed, (key,), _ = plan.piano.draw(plan.family)
    channel = Channel()

    def take_try(_, record: dict) -> None:
        onlooker.story.events.append(event := EVENTS.validate_python(record))
        channel.publish(event)

    async def calibrate() -> None:
        rig = onlooker.make_rig(SimOptions(seed), settings, [key], channel)
        if plan.fault.kind == "wrong-gearing" and not plan.is_first_pin:
            await calibrate_rig(settings, channel, rig.microphone, rig.port, None, key)
            return
        robot = Robot(rig.port, settings.rig, tighten_dir_high=True)
        station = Station(rig.microphone, robot, settings, channel)
        try:
            await station.connect()
            string = settings.piano.strings(key)[0]
            trial = PinTrial if plan.fault.kind == "wrong-pin" else _ShortTrial
            await trial(station, string, experience_from(Calibration())).run()
        finally:
            await station.close()

    with (
        mock.patch("tunerd.servo.calibration.log", SimpleNamespace(info=take_try)),
        contextlib.suppress(TunerdError, Interrupted, Killed, Hung),
        asyncio.Runner(loop_factory=VirtualTimeLoop) as runner,
    ):
        runner.run(calibrate())
        onlooker.story.calibrated = True
    onlooker.take_truth()
