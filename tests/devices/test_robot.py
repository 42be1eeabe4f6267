"""Robot against the Python board, on virtual time, over a wire that the test can spoil."""

import asyncio
import functools
import random

import pytest

from tunerd.config.rig import RigSettings
from tunerd.devices.protocol import seal, unseal
from tunerd.devices.robot import BoardDisarmed, BoardReset, Robot, StopButtonPressed, WrongFirmware
from tunerd.devices.seams import LinkLost
from tunerd.sim.board import VirtualBoard
from tunerd.sim.clock import VirtualTimeLoop


class Wire:
    def __init__(self):
        self.loop = asyncio.get_running_loop()
        self.forces, self.written = [], []
        self.board = VirtualBoard(self.forces.append)
        self.down = self.up = lambda data: data
        self.is_open = False

    @property
    def shaft(self):
        return self.board.shaft_steps(self.loop.time())

    async def open(self, on_bytes, on_lost):
        self.on_bytes, self.on_lost, self.is_open = on_bytes, on_lost, True
        self.board.reset(self.loop.time())

    def write(self, data):
        self.written.append(data)
        self.answer(self.board.receive(self.down(data), self.loop.time()))

    def answer(self, data):
        self.loop.call_later(0.008, self.on_bytes, self.up(data))

    async def close(self):
        self.is_open = False


def on_a_rig(test=None, *, armed=True):
    if test is None:
        return functools.partial(on_a_rig, armed=armed)

    async def scene():
        wire = Wire()
        robot = Robot(wire, RigSettings(), tighten_dir_high=True)
        if armed:
            await robot.connect()
            await robot.arm()
            wire.written.clear()
        await asyncio.wait_for(test(robot, wire), 9000)

    def run():
        with asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
            runner.run(scene())

    return run


def nothing(data):
    return b""


def unharmed(data):
    return data


@on_a_rig
async def test_an_idle_link_beats_ten_times_a_second(robot, wire):
    await asyncio.sleep(5)
    robot.check()
    assert robot.status.armed and robot.bad_lines == 0
    assert 49 <= len(wire.written) <= 50


@on_a_rig
async def test_a_control_step_costs_one_exchange(robot, wire):
    for _ in range(40):
        robot.move_to(50_000, 8000, lease_steps=50_000)
        await asyncio.sleep(0.05)
    assert len(wire.written) == 40
    assert wire.shaft == pytest.approx(2 * 8000 - 400, abs=30)


@on_a_rig
async def test_status_is_fresh_and_says_moving_until_the_move_is_done(robot, wire):
    wire.down = nothing
    robot.move_to(-3000, 4000)
    wire.answer(seal(b"0 NEWS ARMED 0 STILL 0"))
    wire.down = unharmed
    while robot.status.moving:
        assert wire.loop.time() - robot.status.at_s < 0.061
        await asyncio.sleep(0.001)
    assert robot.status.position_steps == wire.shaft == -3000


@on_a_rig
async def test_heartbeats_do_not_renew_a_lease(robot, wire):
    robot.move_to(5000, 1000, lease_steps=5000)
    await asyncio.sleep(2)
    robot.check()
    assert wire.shaft == pytest.approx(300, abs=8) and not robot.status.moving


@on_a_rig
async def test_resends_do_not_lengthen_a_lease(robot, wire):
    wire.up = nothing
    robot.move_to(5000, 1000, lease_steps=5000)
    await asyncio.sleep(0.45)
    assert len(wire.written) > 6
    assert wire.shaft == pytest.approx(300, abs=8)


@on_a_rig
async def test_stop_is_written_at_once_and_resent(robot, wire):
    robot.move_to(-50_000, 1000)
    await asyncio.sleep(0.2)
    wire.down = nothing
    robot.stop()
    assert b"STOP" in wire.written[-1]
    wire.down = unharmed
    await asyncio.sleep(1)
    assert -270 < wire.shaft < -200 and not robot.status.moving
    assert robot.bad_lines == 1


@on_a_rig
async def test_half_a_line_of_noise_cannot_spoil_a_stop(robot, wire):
    robot.move_to(-50_000, 1000)
    await asyncio.sleep(0.21)
    wire.board.receive(b"\xfe\xfeAT", wire.loop.time())
    robot.stop()
    await asyncio.sleep(0.02)
    assert wire.board.step_hz(wire.loop.time()) == 0


@on_a_rig
async def test_a_noisy_cable_loses_no_move_strike_or_press_and_is_counted(robot, wire):
    rng, presses, spoilt = random.Random(1), [], []

    def noise(data):
        if not data or rng.random() > 0.04:
            return data
        spoilt.append(data)
        return data.replace(b" ", b"#", 1)

    wire.up = wire.down = noise
    robot.on_pedal = lambda: presses.append(1)
    for number in range(1, 301):
        robot.move_to(-number, 500)
        robot.strike(0.5)
        wire.board.press_pedal(wire.loop.time())
        await asyncio.sleep(1)
        robot.check()
        assert (wire.shaft, len(wire.forces), len(presses)) == (-number, number, number)
    assert robot.bad_lines == pytest.approx(len(spoilt), rel=0.1)


@on_a_rig
async def test_sequence_numbers_wrap_in_a_long_tuning(robot, wire):
    await asyncio.sleep(6600)
    robot.move_to(-5, 500)
    await asyncio.sleep(0.2)
    robot.check()
    assert (wire.shaft, robot.bad_lines) == (-5, 0)


@on_a_rig
async def test_silence_is_a_lost_link_and_connect_cures_it(robot, wire):
    wire.up = nothing
    await asyncio.sleep(0.45)
    robot.check()
    await asyncio.sleep(0.25)
    with pytest.raises(LinkLost, match="does not answer"):
        robot.check()
    await robot.disarm()
    await asyncio.sleep(0.3)
    wire.board.poll(wire.loop.time())
    assert not wire.board.enabled
    wire.up = unharmed
    await robot.connect()
    await robot.arm()
    assert robot.status.armed


@on_a_rig
async def test_an_unplugged_cable_wakes_whoever_waits(robot, wire):
    wire.up = nothing
    wire.loop.call_later(0.1, wire.on_lost)
    with pytest.raises(LinkLost, match="unplugged"):
        await robot.arm()


@on_a_rig
async def test_a_reset_is_noticed_even_if_its_announcement_is_lost(robot, wire):
    wire.board.reset(wire.loop.time(), "brownout")
    await asyncio.sleep(0.08)
    wire.board.poll(wire.loop.time())
    await asyncio.sleep(0.1)
    with pytest.raises(BoardReset, match="supply dipped"):
        await robot.arm()


@on_a_rig
async def test_the_stop_button_holds_until_released_and_armed(robot, wire):
    wire.board.set_stop_button(True, wire.loop.time())
    await asyncio.sleep(0.15)
    with pytest.raises(StopButtonPressed):
        await robot.arm()
    wire.board.set_stop_button(False, wire.loop.time())
    await robot.disarm()
    with pytest.raises(StopButtonPressed):
        robot.check()
    await robot.arm()
    await asyncio.sleep(0.5)
    robot.check()


@on_a_rig
async def test_a_lost_heartbeat_is_told_and_no_move_is_kept_for_later(robot, wire):
    wire.down = nothing
    await asyncio.sleep(0.35)
    wire.down = unharmed
    robot.move_to(-500, 1000)
    await asyncio.sleep(0.1)
    with pytest.raises(BoardDisarmed):
        robot.check()
    await robot.arm()
    await asyncio.sleep(0.5)
    assert wire.shaft == 0


@on_a_rig
async def test_disarming_is_no_fault_but_moving_disarmed_is(robot, wire):
    await robot.disarm()
    await asyncio.sleep(1)
    robot.check()
    robot.move_to(-500, 1000)
    await asyncio.sleep(0.1)
    assert not robot.status.moving
    with pytest.raises(BoardDisarmed):
        robot.check()


@on_a_rig
async def test_a_target_past_the_travel_cap_is_told(robot, wire):
    robot.move_to(-60_000, 8000)
    await asyncio.sleep(8)
    assert robot.status.capped and robot.status.position_steps == -56_000


@on_a_rig
async def test_close_switches_the_driver_off(robot, wire):
    await robot.close()
    assert not wire.board.enabled and not wire.is_open


@on_a_rig(armed=False)
async def test_a_port_that_never_answers_is_given_up_and_closed(robot, wire):
    wire.up = lambda data: b"ok\r\n"
    wire.loop.call_later(1, robot.stop)
    with pytest.raises(LinkLost, match="firmware flash"):
        await robot.connect()
    assert not wire.is_open and wire.loop.time() < 6


@on_a_rig(armed=False)
async def test_another_protocol_version_is_refused(robot, wire):
    def newer(data):
        return seal(unseal(data.splitlines()[-1]).replace(b"TUNERD 1", b"TUNERD 2 X"))

    wire.up = lambda data: data and newer(data)
    with pytest.raises(WrongFirmware, match="protocol 2"):
        await robot.connect()
