"""Calibrates a rig through a dialogue, for the terminal and the panel alike."""

from pathlib import Path

from tunerd.config.settings import Settings
from tunerd.control.experience import Experience
from tunerd.devices.calibration import Calibration, load_calibration, save_calibration
from tunerd.devices.robot import Robot
from tunerd.devices.seams import Microphone, SerialPort
from tunerd.dialogue.channel import Channel
from tunerd.dialogue.directions import take_everything_out
from tunerd.dialogue.prompts import Ask, Prompt
from tunerd.errors import InputError
from tunerd.notes import A4
from tunerd.problems import ADVICE, Problem
from tunerd.servo.calibration import PinFigures, PinTrial, WrongDirection
from tunerd.servo.free_turns import WrongGearing, check_gearing, find_direction
from tunerd.servo.station import Station


def known_calibration(state_dir: Path | None) -> Calibration:
    """A file that cannot be used counts as none, since calibrating replaces it."""
    try:
        return (load_calibration(state_dir) if state_dir else None) or Calibration()
    except (InputError, OSError):
        return Calibration()


def forbid_tuning(state_dir: Path | None) -> None:
    """Until the rig has been calibrated again."""
    known = known_calibration(state_dir)
    if state_dir and known.direction_confirmed:
        save_calibration(state_dir, known.model_copy(update={"direction_confirmed": False}))


def experience_from(calibration: Calibration) -> Experience:
    return Experience(
        gain_cents_per_deg=calibration.gain_cents_per_deg, slack_deg=calibration.slack_deg
    )


async def calibrate_rig(
    settings: Settings,
    channel: Channel,
    microphone: Microphone,
    port: SerialPort,
    state_dir: Path | None,
    key: int = A4,
) -> Calibration:
    """Saves the result, unless `state_dir` is None. Raises TunerdError or Interrupted."""
    known = known_calibration(state_dir)
    robot = Robot(port, settings.rig, tighten_dir_high=True)
    station, ending = Station(microphone, robot, settings, channel), ""
    try:
        await station.connect()
        await find_direction(station)
        if robot.tighten_dir_high != known.tighten_dir_high:
            forbid_tuning(state_dir)  # the rig has changed, even if this calibration is cut short
        await check_gearing(station)
        string = settings.piano.strings(key)[0]
        pin = await PinTrial(station, string, experience_from(Calibration())).run()
        calibration = _calibration(known, robot, microphone, pin)
        ending = f"The string is back within {abs(pin.left_off_cents):.1f} cents. "
    except (WrongDirection, WrongGearing):
        forbid_tuning(state_dir)
        raise
    finally:
        await station.close()
        ending += f"{ADVICE[Problem.SOCKET_WOUND]} " * station.socket_is_wound
        if ending or not station.guide.piano_is_clear:
            text = ending + take_everything_out().text
            channel.measuring = False
            channel.publish(station.guide.move_on(Prompt(Ask.DONE, text), text))
    if state_dir:
        save_calibration(state_dir, calibration)
    return calibration


def _calibration(
    known: Calibration, robot: Robot, microphone: Microphone, pin: PinFigures
) -> Calibration:
    device = getattr(microphone, "device", None)
    try:
        return Calibration(
            direction_confirmed=True,
            tighten_dir_high=robot.tighten_dir_high,
            deg_per_step=robot.settings.deg_per_step,
            slack_deg=round(pin.slack_deg, 2),
            gain_cents_per_deg=round(pin.gain_cents_per_deg, 1),
            # Another microphone than before has no correction yet.
            rate_correction_ppm=getattr(microphone, "correction_ppm", known.rate_correction_ppm),
            microphone=device.name if device else None,
        )
    except ValueError:
        raise WrongGearing(
            f"no piano gives {pin.gain_cents_per_deg:.0f} cents a degree after "
            f"{pin.slack_deg:.0f}° of slack"
        ) from None
