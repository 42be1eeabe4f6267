"""One round on one pin, from the bottom of a dip: pull, let go, test, and ease if need be."""

import dataclasses

from tunerd.control.approach import shaken_cents
from tunerd.control.landing import DOWN, DOWN_FOR_GOOD, UP, Pace
from tunerd.control.pin import Pin
from tunerd.control.plan import Plan, Pull
from tunerd.servo.blows import BlowTest, Verdict, give_test_blows
from tunerd.servo.loop import Loop
from tunerd.servo.measuring import next_note
from tunerd.servo.stopwatch import Stopwatch
from tunerd.servo.strokes import Strokes

LANDING_SHARE = 0.6  # of the error that ends a round well; the rest is for the ear and the blows
PAST_AIM_SHAKES = 0.2  # a pull past the aim stops this far short, for the strikes to add
FAR_PAST_CENTS = 8.0  # a string further above its ceiling gets no test blow until it is lower
RELEASE_DEG = 1.0  # the lean that eases a string down is light, and this takes it off,
RELEASE_SHARE = 0.85  # or this share of a long one


class Round:
    def __init__(self, loop: Loop, strokes: Strokes, pin: Pin, plan: Plan, test: BlowTest) -> None:
        assert loop.striking
        self._loop, self._striking, self._track = loop, loop.striking, loop.track
        self._strokes, self._pin, self._plan, self._test = strokes, pin, plan, test

    async def run(self, time: Stopwatch) -> Verdict:
        with time("turn"):
            pull, top_cents = await self._pull_up()
            await self._let_go(pull)
        with time("test"):
            verdict = await give_test_blows(self._loop, self._test, top_cents)
        self._plan.add(pull, top_cents, verdict.lasting_cents)
        if verdict.close_enough and self._plan.is_on_the_verge and not self._test.to_the_end:
            return dataclasses.replace(verdict, close_enough=False)
        if verdict.close_enough or not self._plan.can_ease:
            return verdict
        with time("turn"):
            cents = await self._ease_down(verdict.cents)
        with time("test"):
            verdict = await give_test_blows(self._loop, self._test, cents)
        self._plan.eased_to(cents, verdict.cents)
        return verdict

    async def bring_down(self, ceiling_cents: float) -> Verdict:
        """A string has passed its ceiling, so it can only be loosened from now on.

        It is eased under test blows. Were it simply let down, they would take it far flat later.
        """
        pin, strokes = self._pin, self._strokes
        if pin.is_being_pulled:
            pin.pull_ended(self._track.at_deg, self._loop.samples[-1].cents)
        await strokes.travel(min(self._track.at_deg, pin.lean_begins_deg))
        await strokes.let_down_to(ceiling_cents + FAR_PAST_CENTS)
        self._striking.ask(hard=True)
        first = await next_note(self._loop, of_test_blow=True)
        cents = await self._step_to(DOWN_FOR_GOOD, first.estimate.cents, self._test.aim_cents)
        return await give_test_blows(self._loop, self._test, cents)

    async def _pull_up(self) -> tuple[Pull, float]:
        """Returns the pull that the plan chose, and the pitch that it reached."""
        pin, strokes, plan = self._pin, self._strokes, self._plan
        if not plan.is_known:
            await strokes.pull_near(self._test.aim_cents - shaken_cents(pin))
            pin.run_ended()
        pull = plan.pull()
        shakes = 1 if pull.lands else PAST_AIM_SHAKES
        await strokes.pull_near(pull.top_cents - shakes * shaken_cents(pin), plan.landing_deg)
        if pull.lands:
            cents = await self._land((await strokes.listen()).cents, pull.top_cents)
        else:
            cents = (await strokes.pitch_after_strike()).cents
        pin.pull_ended(self._track.at_deg, cents)
        return pull, cents

    async def _land(self, cents: float, goal_cents: float) -> float:
        pin, strokes, at_deg = self._pin, self._strokes, self._track.at_deg
        if (landing_deg := self._plan.landing_deg) is not None:
            # Steps may have been lost since the last landing, so its angle is trusted only so far.
            furthest_deg = at_deg + (goal_cents - cents) / pin.gain_cents_per_deg
            await strokes.travel(max(at_deg, min(landing_deg, furthest_deg)))
        return await self._step_to(UP, (await strokes.pitch_after_strike()).cents, goal_cents)

    async def _let_go(self, pull: Pull) -> None:
        """And ask for test blows, which come no sooner than the socket is free of the pin."""
        pin, strokes, track = self._pin, self._strokes, self._track
        if pull.lean_short_deg is not None:
            await strokes.travel(pin.leans_at(pull.lean_short_deg))
            await strokes.travel((track.at_deg + pin.unloaded_deg(track.at_deg)) / 2)
        self._striking.ask(hard=True)
        await strokes.unload()

    async def _ease_down(self, cents: float) -> float:
        """Lean on the pin between test blows, then take the lean off. Returns the last pitch.

        No blow after that finds the wire so ready to slip.
        """
        pin, strokes, from_deg = self._pin, self._strokes, self._track.at_deg
        await strokes.travel(min(from_deg, pin.lean_begins_deg))
        cents = await self._step_to(DOWN, cents, self._test.aim_cents - self._plan.rebound_cents)
        self._striking.ask(hard=False)  # the lean comes off slowly, and test blows would use it
        leant_deg = pin.lean_begins_deg - self._track.at_deg
        release_deg = max(RELEASE_DEG, RELEASE_SHARE * leant_deg)
        pin.rests_at(min(from_deg, self._track.at_deg + release_deg))
        await strokes.unload()
        return cents

    async def _step_to(self, pace: Pace, cents: float, goal_cents: float) -> float:
        landing, near_cents = self._pin.landing(pace, cents), LANDING_SHARE * self._test.near_cents
        return await self._strokes.land(landing, goal_cents, near_cents)
