"""Wires a tuning to a rig. This is the only place that knows whether the rig is real."""

import asyncio
import contextlib
import functools
import math
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from tunerd.app import sidecar_files
from tunerd.app.calibrating import experience_from, forbid_tuning
from tunerd.app.resuming import settings_to_resume
from tunerd.config.settings import Settings
from tunerd.devices.calibration import Calibration, load_calibration
from tunerd.devices.robot import Robot
from tunerd.devices.seams import Microphone, SerialPort
from tunerd.dialogue.channel import Channel
from tunerd.dialogue.prompts import Command
from tunerd.errors import InputError, TunerdError
from tunerd.journal.events import Event, Resumed, Started, Turned
from tunerd.journal.file import Journal
from tunerd.journal.profile import Profile
from tunerd.journal.record import TuningRecord
from tunerd.notes import note_name
from tunerd.problems import Problem
from tunerd.servo.station import Station
from tunerd.session.machine import TuningMachine
from tunerd.sim.options import SimOptions

if TYPE_CHECKING:
    from tunerd.sim.interface import MakeRig, Rig

ALIVE_EVERY_S = 1.0


@dataclass(frozen=True)
class TuningRequest:
    """With `resume`, the keys are the journal's, and the settings as `resuming.py` has them."""

    settings: Settings
    state_dir: Path
    keys: Sequence[int] | None = None
    resume: Path | None = None
    manual: bool = False
    profile: Profile | None = None
    sim: SimOptions | None = None
    sim_speed: float | None = None  # times real time; None is flat out
    make_rig: "MakeRig | None" = None  # another virtual rig, in place of ours
    lent_microphone: Microphone | None = None  # a browser's; a tuning with a motor ignores it


class Tuning:
    """One run of one journal, on an event loop of its own."""

    def __init__(self, request: TuningRequest) -> None:
        self.channel = Channel()
        self.last_alive = time.monotonic()
        self.virtual_rig: Rig | None = None
        self._request = request
        self._lock = threading.RLock()  # a signal handler may send while this thread holds it
        self._loop: asyncio.AbstractEventLoop | None = None
        self._early: list[Command] = []
        if request.resume:
            self._journal, events = Journal.reopen(request.resume)
            try:
                self.record = TuningRecord(events)
                self._settings = settings_to_resume(self.record, request.settings)
                self._calibration = self._check_rig(self.record.started, events)
            except TunerdError:
                self._journal.close()
                raise
        else:
            started, self._settings = first_record(request), request.settings
            self._calibration = self._check_rig(started)
            self._journal = Journal.create(request.state_dir, started)
            self.record = TuningRecord([started])
        self.journal_path = self._journal.path

    def _check_rig(self, started: Started, events: Sequence[Event] = ()) -> Calibration:
        if started.virtual_rig is not None:
            if any(map(_tells_of_reversed_motor, events)):
                raise InputError(
                    "the motor of this tuning's virtual rig turns the wrong way, and only a real "
                    "rig can be calibrated again. Start a new tuning."
                )
            return Calibration(direction_confirmed=True)
        if self._request.sim and not (started.manual and self._request.lent_microphone):
            raise InputError(
                f"{self._request.resume} is the tuning of a real piano. Resume it without --sim."
            )
        calibration = load_calibration(self._request.state_dir) or Calibration()
        if not (calibration.direction_confirmed or started.manual):
            raise InputError(
                "this rig's direction of turn has not been confirmed, so it may not tune yet. "
                "Run `tunerd calibrate`, or calibrate on the panel. "
                "With no hardware, try `tunerd tune --sim`."
            )
        checked_deg, told_deg = calibration.deg_per_step, self._settings.rig.deg_per_step
        if checked_deg and not started.manual and not math.isclose(checked_deg, told_deg):
            raise InputError(
                f"the settings make a step {told_deg:.6f}°, but this rig was calibrated at "
                f"{checked_deg:.6f}°. Give the --config that has its gearing, or run "
                "`tunerd calibrate` again."
            )
        return calibration

    def send(self, command: Command) -> None:
        """Give a command from any thread, or from a signal handler."""
        with self._lock:
            if self._loop:
                self._loop.call_soon_threadsafe(self.channel.send, command)
            else:
                self._early.append(command)

    def run(self) -> TuningRecord:
        """Tune until finished or stopped."""
        try:
            with asyncio.Runner(loop_factory=self._new_loop) as runner:
                runner.run(self._run())
        finally:
            self._journal.close()
        record = self.record
        is_real_and_new = not (self._request.resume or self._request.sim)
        if is_real_and_new and record.noticed and not record.stages:
            self.journal_path.unlink()  # a device would not open, so the tuning never began
            raise TunerdError(record.noticed[-1].text)
        return record

    def _new_loop(self) -> asyncio.AbstractEventLoop:
        if self.record.started.virtual_rig is None:
            return asyncio.new_event_loop()
        from tunerd.sim.clock import VirtualTimeLoop

        return VirtualTimeLoop(self._request.sim_speed)

    async def _run(self) -> None:
        record, calibration = self.record, self._calibration
        microphone, port = self._devices()
        if record.finished:
            return
        if self._request.resume:
            resumed = Resumed(
                t=record.seconds, at=_now(), settings=self._settings.model_dump(mode="json")
            )
            self._journal.append(resumed)
            record.apply(resumed)
        robot = Robot(port, record.settings.rig, tighten_dir_high=calibration.tighten_dir_high)
        station = Station(
            microphone, None if record.started.manual else robot, record.settings, self.channel
        )
        experience = experience_from(calibration)
        sidecar_files.recall_pins(self.journal_path, record, experience)
        keep_audio = functools.partial(sidecar_files.keep_audio, self.journal_path)
        machine = TuningMachine(station, self._journal, record, experience, keep_audio)
        pulse = asyncio.create_task(self._pulse())
        earlier_events = len(record.events)
        try:
            with self._lock:
                self._loop = asyncio.get_running_loop()
            for command in self._early:
                self.channel.send(command)
            await machine.run()
        finally:
            with self._lock:
                self._loop = None
            pulse.cancel()
            is_real = record.started.virtual_rig is None
            if is_real and any(map(_tells_of_reversed_motor, record.events[earlier_events:])):
                forbid_tuning(self._request.state_dir)  # on a wrong pin, it would tighten unheard
        sidecar_files.keep_profile(self.journal_path, record, machine.aims)
        sidecar_files.keep_correction(self._request.state_dir, record)

    def _devices(self) -> tuple[Microphone, SerialPort]:
        stored, settings = self.record.started.virtual_rig, self._settings
        if stored is None:
            from tunerd.devices.microphone import PyAudioMicrophone
            from tunerd.devices.serial_port import UsbSerialPort

            rig, known = settings.rig, self._calibration
            lent = self._request.lent_microphone if self.record.started.manual else None
            own = PyAudioMicrophone(rig, known.rate_correction_ppm, known.microphone)
            return lent or own, UsbSerialPort(rig)
        from tunerd.sim.rig import make_rig

        keys, state_path = self.record.started.notes, self.journal_path.with_suffix(".rig")
        # Whether someone is there to say ready belongs to this run, not to the one that began it.
        attended = bool(self._request.sim and self._request.sim.attended)
        try:
            options = replace(SimOptions.from_json(stored), attended=attended)
            virtual = (self._request.make_rig or make_rig)(
                options, settings, keys, self.channel, state_path
            )
        except InputError:
            if not self._request.resume:
                self.journal_path.unlink()  # made a moment ago, for a tuning that never began
            raise
        self.virtual_rig, self._journal.before_write = virtual, virtual.before_write
        return virtual.microphone, virtual.port

    async def _pulse(self) -> None:
        with contextlib.suppress(asyncio.CancelledError):
            while True:
                self.last_alive = time.monotonic()
                await asyncio.sleep(ALIVE_EVERY_S)


def _tells_of_reversed_motor(event: Event) -> bool:
    return isinstance(event, Turned) and event.trip is Problem.REVERSED_MOTOR


def _now() -> str:
    return datetime.now(UTC).astimezone().isoformat(timespec="seconds")


def first_record(request: TuningRequest) -> Started:
    compass = request.settings.piano.keys
    keys = list(request.keys or compass)
    if outside := [key for key in keys if key not in compass]:
        raise InputError(
            f"{note_name(outside[0])} is not on this piano, whose keys run from "
            f"{note_name(compass[0])} to {note_name(compass[-1])}. "
            "Choose other keys, or set piano.compass."
        )
    return Started(
        at=_now(),
        preset=request.settings.tuning.preset,
        notes=keys,
        settings=request.settings.model_dump(mode="json"),
        manual=request.manual,
        profile=request.profile.to_dict() if request.profile else None,
        virtual_rig=request.sim.to_json() if request.sim else None,
    )
