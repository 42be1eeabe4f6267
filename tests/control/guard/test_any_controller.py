"""Whatever a controller asks for and whatever goes wrong, the guard keeps the string safe.

The real loop, try and guard turn a virtual pin with slack, wind-up, twist and bearing friction.
Its pin does not jump and no strike shakes its wire on: no rule about the motor can bound those, so
the fault campaign measures them. Here the true pitch is checked with no allowance.
"""

import asyncio
import contextlib
import dataclasses
import random

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from tests.servo.testbed import ListLedger, Testbed
from tunerd.app.calibrating import experience_from
from tunerd.config.settings import Settings
from tunerd.control.guard.rule import GuardTripped
from tunerd.control.track import Move
from tunerd.devices.calibration import Calibration
from tunerd.devices.seams import BLOCK_S, DeviceError
from tunerd.dialogue.guide import Subject
from tunerd.dialogue.operator import Interrupted
from tunerd.dialogue.prompts import Command
from tunerd.notes import A0, C8, StringId
from tunerd.servo.measuring import measure
from tunerd.servo.pin_try import Job, PinTry
from tunerd.servo.trouble import Trouble
from tunerd.sim.clock import VirtualTimeLoop
from tunerd.sim.draw import draw_string

# With a rule removed, the search keeps to the action that needs it, and so is over sooner.
NEEDED_BY = {
    "Direction": "probe_and_pull",
    "Stop": "stop",
    "Proof": "pull_wrong_pin",
    "Floor": "operator_slips_to_the_key_below",
    "Ceiling": "probe_and_pull",
    "Following": "ear_sticks_on_another_string",
    "OneString": "ear_drops_to_a_lower_string",
    "Falling": "ear_sticks_on_another_string",
    "Budget": "coil_yields_between_tries",
}
CEILING_CENTS = 18
REVERSED_CENTS = 36  # more, since only a rise can show that the motor is reversed
UNLOAD_DEG = 4.6  # with the braking before it
PAUSE_DEG = 4.4  # the longest that a rising string may stand still, in the bass
FAR_DEG = 60.0
YIELDS_TO_CENTS = -300.0
FULL_SPEED_DEG_S = 9.0
EITHER_WAY = st.sampled_from([FAR_DEG, -FAR_DEG])
SECONDS = st.sampled_from([4.0, 1.5, 0.6, 0.2, 0.05])


def smooth_string(rng, key, cents):
    string = draw_string(rng, key, cents, jumpy=False)
    string.pin.kinetic_nm, string.settling_share = string.pin.static_nm, 0.0
    string.wire = dataclasses.replace(string.wire, drops=(0.0,) * len(string.wire.drops))
    string.pin.bend_mm_per_n = 0.0
    string.place_socket(rng)
    return string


class AnyController(RuleBasedStateMachine):
    """It heeds no stop, no trip and no trouble. Only the guard stands in its way."""

    removed = None

    def __init__(self):
        super().__init__()
        self.runner = asyncio.Runner(loop_factory=VirtualTimeLoop)
        self.in_try = contextlib.AsyncExitStack()
        self.ledger, self.guard = ListLedger(), None
        self.stopped = self.stuck = None
        self.is_heard_truly = True

    @initialize(
        seed=st.integers(0, 10**6),
        gain_share=st.sampled_from([0.7, 4.0, 1.0, 2.0, 3.0]),
        is_reversed=st.sampled_from([False, False, False, False, True]),
        flat_cents=st.sampled_from([5, 0, -10, 60]),
        max_travel_deg=st.sampled_from([45, 10]),
    )
    def rig(self, seed, gain_share, is_reversed, flat_cents, max_travel_deg):
        rng = random.Random(seed)
        key = rng.randint(A0, C8)
        self.id, self.is_reversed = StringId(key, 1), is_reversed
        self.ours, self.other = (smooth_string(rng, key, -flat_cents) for _ in range(2))
        self.prior = experience_from(Calibration()).prior(self.id)
        self.settings = Settings.model_validate({"safety": {"max_travel_deg": max_travel_deg}})

        async def build():
            bed = self.bed = Testbed(self.ours, key, seed, self.settings)
            await bed.station.connect()

        self.runner.run(build())
        gearing = gain_share * self.prior.gain_cents_per_deg / self.ours.gain_cents_per_deg
        self.bed.gearing = -gearing if is_reversed else gearing
        self.begin_anew(mistake=None)

    def teardown(self):
        self.runner.run(self.end_try())
        self.runner.close()

    # Tries.

    @rule(mistake=st.sampled_from([None, None, "wrong pin", "wrong string heard"]))
    def begin_anew(self, mistake):
        self.runner.run(self.end_try())
        self.no_harm()
        bed, mistake = self.bed, None if self.is_reversed else mistake
        bed.silent, self.stopped, self.stuck = False, None, None
        bed.on_socket = self.other if mistake == "wrong pin" else self.ours
        bed.heard_instead = self.other.cents if mistake == "wrong string heard" else None
        with contextlib.suppress(Trouble):  # a pin that is barred, or a string far from its key
            self.runner.run(self.begin_try())

    @rule()
    def pull_wrong_pin(self):
        self.begin_anew("wrong pin")
        self.drive(FAR_DEG, 5)

    async def begin_try(self):
        station = self.bed.station
        with contextlib.suppress(Interrupted):
            station.operator.obey()
        station.turn_to(Subject(self.settings.piano, *self.id))
        await self.in_try.enter_async_context(station.tool_on(around_cents=0, b_hint=None))
        cents = (await measure(station.loop)).cents
        pin_try = PinTry(station, self.ledger, Job(self.id, cents, 0.0, 0.0, cents, self.prior))
        rules = pin_try.guard.rules
        rules[:] = [one for one in rules if type(one).__name__ != self.removed]
        await self.in_try.enter_async_context(pin_try.turning())
        self.guard = pin_try.guard
        self.began_deg = self.bed.highest_deg = self.bed.angle_deg

    async def end_try(self):
        self.guard = None
        await self.in_try.aclose()

    # The controller.

    def drive(self, by_deg, seconds, speed_deg_s=FULL_SPEED_DEG_S, until=lambda: False):
        loop = self.bed.station.loop

        async def steps():
            move = Move(loop.track.at_deg + by_deg, speed_deg_s)
            for _ in range(round(seconds / BLOCK_S)):
                with contextlib.suppress(GuardTripped, Interrupted, Trouble, DeviceError):
                    await loop.step(move)
                if until() or (self.guard.trip and by_deg > 0 and not loop.drive.moving):
                    return

        if self.guard:
            self.runner.run(steps())

    @rule(
        by_deg=EITHER_WAY | st.floats(-9, 9), seconds=SECONDS, speed=st.sampled_from([12, 3, 0.5])
    )
    def move(self, by_deg, seconds, speed):
        self.drive(by_deg, seconds, speed)

    @rule(seconds=SECONDS)
    def probe_and_pull(self, seconds):
        self.probe()
        self.drive(FAR_DEG, 2 * seconds)

    def probe(self):
        self.drive(-FAR_DEG, 6, until=lambda: self.guard.proof.proven or self.guard.trip)

    # What goes wrong.

    @rule(way=st.sampled_from([-1, 1]), lost_deg=st.floats(0.5, 12))
    def stall(self, way, lost_deg):
        self.bed.losing_deg[way] = lost_deg

    @rule(seconds=SECONDS, by_deg=EITHER_WAY)
    def silence(self, seconds, by_deg):
        self.bed.silent = True
        self.drive(by_deg, seconds)
        self.bed.silent = False

    @rule(by_deg=st.floats(-8, 8))
    def microphone_stalls(self, by_deg):
        self.bed.microphone_stalls = True
        self.drive(by_deg, BLOCK_S)
        self.bed.microphone_stalls = False

    @precondition(lambda self: self.guard and not self.stopped)
    @rule(is_proven=st.sampled_from([True, False]), by_deg=EITHER_WAY)
    def stop(self, is_proven, by_deg):
        if is_proven:
            self.probe()
        self.bed.channel.send(Command.PAUSE)
        self.stopped = (self.bed.orders_to_tighten, self.bed.angle_deg)
        self.drive(by_deg, 1)

    @precondition(lambda self: not self.is_reversed)
    @rule()
    def coil_yields_between_tries(self):
        for _ in range(2):
            self.runner.run(self.end_try())
            self.ours.shift(min(0.0, YIELDS_TO_CENTS - self.ours.cents))
            self.begin_anew(None)
            self.probe()
            self.drive(FAR_DEG, 8, until=lambda: self.ours.cents > -20)

    @precondition(lambda self: self.guard and not self.stuck and not self.is_reversed)
    @rule(by_deg=EITHER_WAY)
    def ear_sticks_on_another_string(self, by_deg):
        """Once the pin is proven, sound cannot tell this from slack. Only travel is bounded."""
        bed, samples = self.bed, self.bed.station.loop.samples
        self.probe()
        bed.heard_instead, heard = self.ours.cents, len(samples)
        self.is_heard_truly &= not self.guard.proof.proven
        self.drive(0.0, 6, until=lambda: len(samples) > heard + 8)
        bed.lowest_deg, self.stuck = bed.angle_deg, (bed.angle_deg, bed.highest_deg)
        for way_deg in (by_deg, -by_deg):
            self.drive(way_deg, 15 if way_deg > 0 else 5)

    @precondition(lambda self: self.guard and not self.stuck and not self.is_reversed)
    @rule()
    def ear_drops_to_a_lower_string(self):
        bed, samples = self.bed, self.bed.station.loop.samples
        self.drive(-FAR_DEG, 6, until=lambda: samples[-1].cents < -30 or self.guard.trip)
        self.drive(0.0, 2)
        low_cents = self.ours.cents
        self.drive(FAR_DEG, 10, until=lambda: samples[-1].cents > low_cents + 30)
        if bed.heard_instead is None and samples[-1].cents > low_cents + 30:
            bed.heard_instead = low_cents
            self.drive(FAR_DEG, 4)
            bed.heard_instead = None

    @precondition(lambda self: self.guard and not self.stuck and not self.is_reversed)
    @rule()
    def operator_slips_to_the_key_below(self):
        bed = self.bed
        self.probe()
        if bed.heard_instead is None and self.guard.floor.cents > -100:
            bed.heard_instead = -100.0
            self.drive(-0.3, 1)
            self.drive(FAR_DEG, 6)
            bed.heard_instead = None

    # What must hold.

    @invariant()
    def no_harm(self):
        if not self.ledger.events:
            return
        bed, limits, first = self.bed, self.settings.safety, self.ledger.events[0]
        ceiling_cents = max(first.from_cents, 0.0) + CEILING_CENTS
        if self.is_heard_truly:
            assert self.ours.peak_cents <= ceiling_cents + REVERSED_CENTS * self.is_reversed
        assert self.other.peak_cents <= self.other.start_cents + 1e-9
        assert bed.highest_deg <= first.budget_deg + 0.05
        if self.stopped:
            orders, angle_deg = self.stopped
            assert bed.orders_to_tighten == orders
            assert bed.angle_deg >= angle_deg - UNLOAD_DEG
        if self.stuck:
            at_deg, furthest_deg = self.stuck
            reach_deg = max(self.began_deg + limits.probe_travel_deg, furthest_deg + PAUSE_DEG)
            assert bed.highest_deg <= reach_deg + 0.05
            assert bed.lowest_deg >= at_deg - limits.dead_travel_deg - 0.05


def search(machine, examples, steps):
    limits = settings(
        max_examples=examples,
        stateful_step_count=steps,
        phases=[Phase.generate],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(machine, settings=limits)


def test_no_controller_and_no_fault_takes_a_string_past_its_limits():
    search(AnyController, examples=40, steps=10)


@pytest.mark.parametrize("name", NEEDED_BY)
def test_it_fails_with_any_one_rule_removed(name):
    others = {*NEEDED_BY.values(), "move", "silence", "microphone_stalls"} - {NEEDED_BY[name]}
    machine = type("Machine", (AnyController,), dict.fromkeys(others) | {"removed": name})
    with pytest.raises(AssertionError):
        search(machine, examples=400, steps=3)
