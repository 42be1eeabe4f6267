"""Whole tries on the rig with no audio, judged by the string's truth."""

import asyncio
import contextlib
import random
from statistics import fmean

import pytest

from tests.servo.testbed import ListLedger, Testbed
from tunerd.control.experience import PinPrior
from tunerd.control.rounds import Rounds
from tunerd.dialogue.guide import Subject
from tunerd.journal.events import CeilingRaised
from tunerd.notes import A4, C8, StringId
from tunerd.servo.measuring import measure
from tunerd.servo.pin_try import Job, PinTry
from tunerd.servo.setter import PinSetter
from tunerd.servo.stopwatch import Stopwatch
from tunerd.servo.strokes import Strokes
from tunerd.servo.trouble import Trouble
from tunerd.sim.clock import VirtualTimeLoop
from tunerd.sim.draw import draw_string


def set_string(key, seed, *, variants=(), twist=1.0, start_cents=-5.0, roughly=False, trips=False):
    rng = random.Random(seed)
    string = draw_string(rng, key, start_cents, variants=variants, jumpy=False)
    string.pin.coil_stiffness_nm_per_deg /= twist
    string.place_socket(rng)

    async def scene():
        station, ledger = Testbed(string, key, seed).station, ListLedger()
        await station.connect()
        station.turn_to(Subject(station.settings.piano, key, 1))
        async with station.tool_on(around_cents=0, b_hint=None):
            cents = (await measure(station.loop)).cents
            prior = PinPrior(string.gain_cents_per_deg * rng.uniform(0.8, 1.25), 7.0, 10.0)
            job = Job(StringId(key, 1), cents, 0.0, 0.0, cents, prior)
            setter = PinSetter(station, PinTry(station, ledger, job), Stopwatch())
            rounds = Rounds(station.settings.control, 8)
            with pytest.raises(Trouble, match="rose") if trips else contextlib.nullcontext():
                await (setter.pull() if roughly else setter.set(rounds, 2))
        assert station.socket_is_wound is trips
        return setter, [event for event in ledger.events if isinstance(event, CeilingRaised)]

    with asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
        return string, *runner.run(scene())


@pytest.mark.parametrize("variants", [(), ("old-mechanics",), ("stiff-bearings",)])
def test_pins_of_different_forms_are_set_alike(variants):
    strings = [set_string(A4 - 12, seed, variants=variants)[0] for seed in range(5)]
    assert fmean(abs(string.settled_cents()) for string in strings) < 0.7
    assert max(abs(string.pin.torque_nm) for string in strings) < 1.5


def test_only_a_pin_heard_to_spring_back_goes_past_the_ceiling_and_it_is_journalled():
    tries = [set_string(A4, seed, twist=twist) for seed in range(3) for twist in (1.0, 4.0)]
    assert any(raised for _, _, raised in tries)
    for string, _, raised in tries:
        assert string.peak_cents < (32 if raised else 20)
        assert all(event.spring_back_cents > 5 for event in raised)


def test_a_pin_that_springs_back_too_far_is_left_from_the_highest_pull_allowed():
    string, setter, _ = set_string(C8, 1, variants=("old-mechanics",), twist=5.0, start_cents=-12.0)
    assert setter.plan.is_capped
    assert string.settled_cents() < -1
    assert 22 < string.peak_cents < 32


def test_a_rough_pull_that_is_cut_short_is_taken_up_again(monkeypatch):
    pull, goals = Strokes.pull_near, [-60.0, -60.0]

    async def short_at_first(self, goal_cents):
        await pull(self, goals.pop() if goals else goal_cents)

    monkeypatch.setattr(Strokes, "pull_near", short_at_first)
    string, _, _ = set_string(A4, 0, start_cents=-120.0, roughly=True)
    assert abs(string.cents) < 15


def test_a_string_that_passes_its_ceiling_is_left_near_its_aim(monkeypatch):
    pull = Strokes.pull_near

    async def and_then_it_runs_on(self, *goal):
        await pull(self, *goal)
        string = self._drive.robot.string
        string.shift(22 - string.cents)

    monkeypatch.setattr(Strokes, "pull_near", and_then_it_runs_on)
    tries = [set_string(A4 + 12, seed, trips=True) for seed in range(6)]
    assert all(string.settled_cents() > -2 for string, _, _ in tries)
    for string, setter, _ in tries:
        assert abs(string.cents) < 2.5  # with the lean still on, which may hold it down
        assert setter.verdict.cents == pytest.approx(string.cents, abs=1)


def test_a_string_that_was_found_far_flat_is_not_let_down_so_far_again(monkeypatch):
    dip, bottoms = Strokes.dip_again, []

    async def watched(self, *args):
        await dip(self, *args)
        bottoms.append(self._drive.robot.string.cents)

    monkeypatch.setattr(Strokes, "dip_again", watched)
    for seed in range(3):
        set_string(A4 + 24, seed, start_cents=-150.0)
    assert bottoms and min(bottoms) > -80
