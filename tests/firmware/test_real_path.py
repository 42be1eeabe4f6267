"""The whole real path: plain commands, PyAudio and PulseAudio, a pty, and the image on simavr."""

import asyncio
import json

import pytest

from tests.emulator.live import UnoOnPty, tone_blocks
from tests.emulator.room import STRINGING, Room
from tunerd.config.rig import RigSettings
from tunerd.devices.calibration import Calibration, load_calibration, save_calibration
from tunerd.devices.robot import Robot
from tunerd.devices.seams import LinkLost
from tunerd.devices.serial_port import UsbSerialPort
from tunerd.notes import A4, StringId

pytestmark = pytest.mark.realtime
LATENCY_MS = 80
TOLERANCE_CENTS = 3  # no two runs in real time are alike, so this may not hang on one landing


@pytest.fixture
def options(tmp_path, live_uno):
    (tmp_path / "rig.yaml").write_text(
        f"rig: {{port: {live_uno.path}, microphone: pulse, striker: true}}\n"
        f"piano: {json.dumps(STRINGING)}\n"
        f"control: {{tolerance_cents: {TOLERANCE_CENTS}, close_enough_cents: 2.5}}\n"
        "service: {voice: false}\n"
        "session: {rest_s: 0}\n"
    )
    return "--json", "--config", tmp_path / "rig.yaml", "--state-dir", tmp_path


@pytest.mark.timeout(400)
def test_a_rig_wired_backward_is_calibrated_and_tunes_a_string(live_uno, sound_server, options):
    room = Room(live_uno, seed=0, dir_high_tightens=False)
    string = room.piano.string(StringId(A4, 1))
    sound_server.play(room.blocks(), latency_ms=LATENCY_MS)

    assert room.run("tune", "--keys", "A4", *options)[0] == 2
    assert "tunerd calibrate" in room.said[-1] and live_uno.uno.pins.pulses == 0

    status, printed = room.run("calibrate", *options)
    assert status == 0, "\n".join(room.said)
    assert json.loads(printed)["tighten_dir_high"] is False

    room.detune(string, -6)  # calibration leaves it a little differently each time
    assert abs(string.settled_cents()) > TOLERANCE_CENTS + 1  # so that the last check can fail
    status, printed = room.run("tune", "--keys", "A4", *options)
    assert status == 0, "\n".join(room.said)
    print(f"A4 ended at {string.settled_cents():+.2f} cents", *room.said, sep="\n")
    (row,) = json.loads(printed)["strings"]
    assert row["target_cents"] == 0 and abs(string.settled_cents()) < TOLERANCE_CENTS + 1
    assert not room.piano.broken and not live_uno.uno.enabled
    assert not any("ALSA" in line or "Traceback" in line for line in room.said)


def test_a_reference_tone_corrects_the_sound_card_and_keeps_the_rest(
    live_uno, sound_server, options, tmp_path
):
    class Keyboard(Room):
        def _obey(self, line, keyboard):
            if "Then press ready" in line:
                keyboard.write("\n")

    save_calibration(tmp_path, Calibration(direction_confirmed=True, slack_deg=3.3))
    sound_server.play(tone_blocks(440 / 1.0005))  # as a card that is 500 ppm fast hears 440 Hz
    room = Keyboard(live_uno, seed=0, dir_high_tightens=True)
    assert room.run("calibrate", "--reference-hz", 440, *options)[0] == 0, room.said
    saved = load_calibration(tmp_path)
    assert saved.rate_correction_ppm == pytest.approx(500, abs=10)
    assert (saved.direction_confirmed, saved.slack_deg) == (True, 3.3)


def test_a_board_that_is_unplugged_is_found_again_under_a_new_name(live_uno, tmp_path):
    by_id = tmp_path / "usb-Arduino_Uno"
    rig = RigSettings(port=str(by_id))

    async def turn(robot, board):
        by_id.symlink_to(board.path)
        await robot.connect()
        await robot.arm()
        robot.move_to(-300, 4000)
        while robot.status.moving:
            await asyncio.sleep(0.02)
        assert robot.status.position_steps == board.uno.pins.shaft_steps == -300
        by_id.unlink()

    async def scene():
        robot = Robot(UsbSerialPort(rig), rig, tighten_dir_high=True)
        with UnoOnPty() as first:
            await turn(robot, first)
        await asyncio.sleep(0.2)
        with pytest.raises(LinkLost, match="unplugged"):
            robot.check()
        with pytest.raises(LinkLost, match="no board at"):
            await robot.connect()
        await turn(robot, live_uno)
        await robot.close()

    asyncio.run(scene())
