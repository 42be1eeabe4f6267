"""One try at a pin, on the testbed: what is journalled, and what the motor does as it ends."""

import asyncio
import contextlib
import dataclasses
import functools
import math
import random
from unittest import mock

import pytest

from tests.servo.testbed import ListLedger, Testbed
from tunerd.control.experience import PinPrior
from tunerd.control.guard.rule import Span
from tunerd.control.track import Move
from tunerd.devices.seams import MicrophoneLost
from tunerd.dialogue.guide import Subject
from tunerd.dialogue.operator import Interrupted
from tunerd.dialogue.prompts import Command
from tunerd.journal.events import CeilingRaised, Turning
from tunerd.notes import A4, StringId
from tunerd.problems import Problem
from tunerd.servo.measuring import measure
from tunerd.servo.pin_try import Job, PinTry
from tunerd.servo.setter import PinSetter
from tunerd.servo.stopwatch import Stopwatch
from tunerd.servo.trouble import Trouble
from tunerd.sim.clock import VirtualTimeLoop
from tunerd.sim.draw import draw_string


class Bed(Testbed):
    def __init__(self):
        rng = random.Random(1)
        string = draw_string(rng, A4, -6.0, jumpy=False)
        string.place_socket(rng)
        super().__init__(string, A4)
        self.ledger, self.loop = ListLedger(), self.station.loop

    @contextlib.asynccontextmanager
    async def tried(self):
        station = self.station
        await station.connect()
        station.turn_to(Subject(station.settings.piano, A4, 1))
        async with station.tool_on(around_cents=0, b_hint=None):
            cents = (await measure(self.loop)).cents
            job = Job(StringId(A4, 1), cents, 0, 0, cents, PinPrior(21, 7.3, 10))
            yield PinTry(station, self.ledger, job)

    @contextlib.asynccontextmanager
    async def probed(self):
        async with self.tried() as pin_try, pin_try.turning():
            await pin_try.strokes.probe(pin_try.job.start_cents, 0)
            yield pin_try

    async def turn(self, by_deg, steps):
        move = Move(self.loop.track.at_deg + by_deg, 9)
        for _ in range(steps):
            await self.loop.step(move)


def on_testbed(test):
    async def begin():
        await test(Bed())

    def run():
        with asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
            runner.run(begin())

    return run


@on_testbed
async def test_the_motor_stands_still_whenever_the_journal_is_written(bed):
    write, seen = bed.ledger.write, []

    async def slowly(event):
        angle_deg = bed.angle_deg
        await asyncio.sleep(1)
        bed.catch_up()
        seen.append((event.event, angle_deg, bed.angle_deg))
        return await write(event)

    bed.ledger.write = bed.ledger.write_if_possible = slowly
    async with bed.probed() as pin_try:
        await bed.turn(-3, 2)
        await pin_try.allow_for_spring_back(20)
    assert [name for name, *_ in seen] == ["turning", "ceiling-raised", "turned"]
    assert seen[0] == ("turning", 0, 0)
    assert all(before == after for _, before, after in seen)


@on_testbed
async def test_a_ceiling_is_not_raised_unless_that_is_journalled(bed):
    async def disk_is_full(event):
        return not isinstance(event, CeilingRaised)

    bed.ledger.write_if_possible = disk_is_full
    async with bed.probed() as pin_try:
        await pin_try.allow_for_spring_back(20)
        assert pin_try.guard.ceiling.cents == 18


@on_testbed
async def test_a_move_that_ran_on_while_the_microphone_stalled_is_not_turned_back(bed):
    with pytest.raises(MicrophoneLost):
        async with bed.probed() as pin_try:
            pin_try.pin.unloaded_deg = functools.partial(min, bed.angle_deg - 0.5)
            bed.microphone_stalls = True
            await bed.turn(-2, 1)
    assert bed.orders_to_tighten == 0


@on_testbed
async def test_a_cancelled_try_halts_the_motor_and_is_closed(bed):
    async def pull():
        async with bed.probed():
            asyncio.get_running_loop().call_later(0.22, task.cancel)
            await bed.turn(9, 99)

    task = asyncio.create_task(pull())
    await asyncio.wait([task])
    assert task.cancelled()
    assert bed.orders_to_tighten
    assert not (bed.motor.moving or bed.status.armed)
    assert bed.ledger.events[-1].event == "turned"


@on_testbed
async def test_the_boards_refusal_ends_the_try(bed):
    with pytest.raises(Trouble) as raised:
        async with bed.probed():
            bed.check = lambda: setattr(bed, "status", dataclasses.replace(bed.status, capped=True))
            await bed.turn(1, 1)
    assert raised.value.problem is Problem.CAPPED
    assert bed.orders_to_tighten == 0


@on_testbed
async def test_a_trip_is_journalled_though_a_pause_follows_and_the_pin_is_not_tried_again(bed):
    with pytest.raises(Interrupted):
        async with bed.probed():
            bed.string.shift(90)
            with contextlib.suppress(Exception):
                await bed.turn(0, 60)
            bed.channel.send(Command.PAUSE)
            await bed.turn(0, 1)
    assert bed.ledger.events[-1].trip is Problem.CEILING
    with pytest.raises(Trouble) as raised:
        async with bed.probed():
            pass
    assert raised.value.problem is Problem.CEILING
    assert sum(isinstance(event, Turning) for event in bed.ledger.events) == 1


@on_testbed
async def test_a_try_cut_short_warns_of_the_socket_even_at_rest_under_test_blows(bed):
    with pytest.raises(Interrupted):
        async with bed.probed() as pin_try:
            await pin_try.strokes.unload()
            bed.station.loop.striking.ask(hard=True)
            bed.channel.send(Command.PAUSE)
            await bed.turn(0, 1)
    assert bed.station.socket_is_wound


@on_testbed
async def test_a_try_that_never_moves_does_not_forget_that_the_socket_is_wound(bed):
    bed.station.socket_is_wound = True
    bed.ledger.write = mock.AsyncMock(side_effect=lambda _: bed.channel.send(Command.PAUSE))
    with pytest.raises(Interrupted):
        async with bed.probed():
            pass
    assert bed.station.socket_is_wound and bed.lowest_deg == 0


@on_testbed
async def test_one_note_of_another_sound_does_not_move_the_search_off_the_string(bed):
    async with bed.probed() as pin_try:
        bed.expect_between = mock.Mock()
        bed.heard_instead = bed.string.cents - 120
        while (await pin_try.strokes.listen()).cents > bed.string.cents - 100:
            pass
        low_cents, high_cents = bed.expect_between.call_args.args
        assert low_cents < bed.heard_instead < bed.string.cents < high_cents


@on_testbed
async def test_a_tone_that_covers_the_string_in_a_pull_ends_the_try(bed):
    with pytest.raises(Trouble) as trouble:
        async with bed.probed() as pin_try:
            bed.heard_instead, bed.covered_strikes = bed.string.cents, 3
            await pin_try.strokes.pull_near(0.0)
    assert trouble.value.problem is Problem.LOUD_ROOM
    assert bed.tightened_deg < 1


@on_testbed
async def test_one_covered_strike_holds_a_pull_until_a_clear_one(bed):
    async with bed.probed() as pin_try:
        bed.covered_strikes = 1
        pull = asyncio.create_task(pin_try.strokes.pull_near(0.0))
        await asyncio.sleep(6)
        assert bed.tightened_deg < 1
        bed.covered_strikes = 0
        await pull
        assert bed.string.cents > -8


@on_testbed
async def test_a_doubt_at_the_end_of_a_pull_does_not_delay_letting_go(bed):
    async with bed.probed() as pin_try:
        await pin_try.strokes.pull_near(0.0)
        bed.covered_strikes = 1
        top = await pin_try.strokes.listen()
        pin_try.pin.pull_ended(top.angle_deg, top.cents)
        bed.silent = True
        await asyncio.wait_for(pin_try.strokes.unload(), 2)
        assert bed.angle_deg < top.angle_deg - 2


@on_testbed
async def test_a_pull_that_the_guard_holds_is_given_up_though_every_strike_is_late(bed):
    async with bed.probed() as pin_try:
        bed._beat_s, pin_try.guard.ceiling.span = 2.0, lambda _: Span(high_deg=-math.inf)
        await asyncio.wait_for(pin_try.strokes.pull_near(0.0), 60)
        assert bed.tightened_deg == 0


@on_testbed
async def test_a_sound_that_outlasts_the_beat_steers_no_pull(bed):
    """The ear is on a tone, and has not noticed the strikes of the string that went ahead."""
    async with bed.probed() as pin_try:
        bed.heard_instead, bed._next_strike_s = bed.string.cents, math.inf
        await asyncio.sleep(1.2)
        pull = asyncio.create_task(pin_try.strokes.pull_near(0.0))
        await asyncio.sleep(0.5)
        assert pin_try.guard.trip is None and bed.loop.samples[-1].t > bed.now() - 0.3
        assert bed.tightened_deg < 0.5
        bed.heard_instead, bed._next_strike_s = None, bed.now()
        await pull
        assert bed.string.cents > -8


@on_testbed
async def test_the_watch_for_a_line_above_follows_a_raised_ceiling(bed):
    """Among the undamped strings, a line far over the ceiling is taken for the next key."""
    undamped = mock.patch("tunerd.servo.overtaking.SYMPATHY_FROM_HZ", 0.0)
    with undamped, pytest.raises(Trouble) as trouble:
        async with bed.probed() as pin_try:
            await pin_try.allow_for_spring_back(25.0)
            bed.heard_instead = bed.string.cents
            bed.above_cents = 45.0 - bed.string.cents
            await pin_try.strokes.pull_near(0.0)
    assert trouble.value.problem is Problem.UNMUTED


@on_testbed
async def test_a_line_that_stays_above_the_followed_one_holds_a_pull_and_ends_the_try(bed):
    with pytest.raises(Trouble) as trouble:
        async with bed.probed() as pin_try:
            bed.heard_instead, bed.above_cents = bed.string.cents, 20.0
            await pin_try.strokes.pull_near(0.0)
    assert trouble.value.problem is Problem.UNMUTED
    assert bed.tightened_deg < 1


@on_testbed
async def test_a_rough_pull_that_is_taken_up_again_is_watched_too(bed):
    async def far_short(loop):
        bed.string.shift(-30)
        heard, bed.above_cents = await measure(loop), 30.0
        return heard

    with mock.patch("tunerd.servo.setter.measure", far_short), pytest.raises(Trouble) as trouble:
        async with bed.tried() as pin_try:
            await PinSetter(bed.station, pin_try, Stopwatch()).pull()
    assert trouble.value.problem is Problem.UNMUTED


@on_testbed
async def test_a_tone_just_above_the_string_is_blamed_on_the_room(bed):
    with pytest.raises(Trouble) as trouble:
        async with bed.probed() as pin_try:
            bed.above_cents, bed.is_beside_a_tone = 20.0, lambda: True
            await pin_try.strokes.pull_near(0.0)
    assert trouble.value.problem is Problem.LOUD_ROOM


@on_testbed
async def test_a_line_above_that_dies_first_holds_a_pull_until_the_next_strike(bed):
    async with bed.probed() as pin_try:
        strikes = bed.strikes
        while bed.strikes == strikes:
            await pin_try.strokes.listen()
        bed.above_cents = 20.0
        for _ in range(6):
            await pin_try.strokes.listen()
        bed.above_cents, strikes = 0.0, bed.strikes
        pull = asyncio.create_task(pin_try.strokes.pull_near(0.0))
        while bed.strikes == strikes:
            await asyncio.sleep(0.01)
        assert bed.tightened_deg == 0
        await pull
        assert bed.string.cents > -8


@on_testbed
async def test_steps_that_were_lost_in_a_pull_do_not_let_the_string_far_down_after_it(bed):
    with pytest.raises(Trouble) as trouble:
        async with bed.probed() as pin_try:
            bed.losing_deg[1] = 5.0
            await pin_try.strokes.pull_near(0.0)
            pin_try.pin.pull_ended(bed.loop.track.at_deg, bed.string.cents)
            await pin_try.strokes.dip_again(bed.string.cents, 0.0, 0.0)
    assert trouble.value.problem is Problem.NOT_FOLLOWING
    assert bed.string.cents > -170  # the dip's own angle lies under -220


@on_testbed
async def test_a_later_dip_that_is_not_heard_is_not_followed_by_a_pull(bed):
    with pytest.raises(Trouble) as trouble:
        async with bed.probed() as pin_try:
            await pin_try.strokes.pull_near(0.0)
            bed.heard_instead = -14.0
            await pin_try.strokes.dip_again(-14.0, 0.0, 0.0)
    assert trouble.value.problem is Problem.NOT_FOLLOWING
