"""Brings one string to its aim. A round is: dip, pull, let go, test blows."""

import contextlib
from collections.abc import AsyncIterator

from tunerd.control.approach import shaken_cents
from tunerd.control.guard.rule import GuardTripped
from tunerd.control.nudging import DOWN, UP, Nudging
from tunerd.control.plan import Plan, Pull
from tunerd.control.rounds import Rounds
from tunerd.problems import Problem
from tunerd.servo.blows import BlowTest, Verdict, give_test_blows
from tunerd.servo.measuring import measure
from tunerd.servo.mutes import hears_others
from tunerd.servo.open_string import OpenString
from tunerd.servo.pin_try import PinTry
from tunerd.servo.station import Station
from tunerd.servo.stopwatch import Stopwatch
from tunerd.servo.trouble import Trouble

ROUGH_NEAR_CENTS = 3.0
CUT_SHORT_CENTS = 25.0  # more than most pins spring back
MOST_ROUGH_PULLS = 3
CEILING_MARGIN_CENTS = 3.5  # the guard lets a string come no nearer in any useful time
LANDING_SHARE = 0.75  # of the error that ends a round well; the rest is for the ear and the blows
PAST_AIM_SHAKES = 0.2  # a pull past the aim stops this far short, for the strikes to add
SLIPPING_CENTS = 0.0
RELEASE_DEG = 0.8  # the lean that eases a string down is light, and this takes it off
CHANCE_DEG = 0.018
LOOKS_AT_MUTES = 8  # the room rings on at the old pitch, but not through so many readings


class PinSetter:
    def __init__(
        self,
        station: Station,
        pin_try: PinTry,
        stopwatch: Stopwatch,
        open_string: OpenString | None = None,
    ) -> None:
        assert station.loop.striking
        self._loop, self._striking = station.loop, station.loop.striking
        self._control = station.settings.control
        self._try, self._strokes, self._pin = pin_try, pin_try.strokes, pin_try.pin
        self._time, self._aim_cents = stopwatch, pin_try.job.aim_cents
        sets_pin = self._control.controller == "model"
        self.plan = Plan(self._pin, self._aim_cents, self._highest_cents, sets_pin=sets_pin)
        self._open_string = open_string
        self.verdict: Verdict | None = None  # while the pin has not been turned since

    async def pull(self) -> Verdict:
        """A pull to near the aim, measured with no test blows.

        A wild reading can end a pull far too soon, so it is taken up again if need be.
        """
        async with self._turning():
            for _ in range(MOST_ROUGH_PULLS):
                with self._time("turn"):
                    await self._strokes.pull_near(self._aim_cents - shaken_cents(self._pin))
                    self._pin.run_ended()
                    await self._strokes.pull_near(self.plan.rough_top_cents())
                    self._pin.pull_ended(self._loop.track.at_deg, self._loop.samples[-1].cents)
                    await self._strokes.unload()
                with self._time("test"):
                    heard = await measure(self._loop)
                if heard.cents > self._aim_cents - CUT_SHORT_CENTS:
                    break
        self.verdict = Verdict(heard.cents, heard.sigma_cents)
        return self.verdict

    async def set(self, rounds: Rounds, blows: int) -> Verdict:
        """Until the string stays near its aim, or can come no nearer."""
        plan, tolerance_cents = self.plan, self._control.tolerance_cents
        async with self._turning():
            while True:
                near_cents = rounds.near_cents(CHANCE_DEG * self._pin.gain_cents_per_deg)
                test = BlowTest(self._aim_cents, near_cents, tolerance_cents, blows, rounds.is_last)
                verdict = self.verdict = await self._round(test)
                if verdict.close_enough or verdict.slipping:
                    return verdict
                rounds.missed(verdict.cents - self._aim_cents)
                if rounds.are_spent:
                    self._try.trip = Problem.ROUNDS
                    return verdict
                if spring_back_cents := plan.spring_back_cents:
                    await self._try.allow_for_spring_back(spring_back_cents)
                    plan.highest_cents = self._highest_cents
                if plan.is_capped:
                    return verdict
                self.verdict = None
                with self._time("turn"):
                    await self._wait_for_medium_strikes()
                    await self._strokes.dip_to(plan.bottom_deg)
                    if self._open_string:
                        await self._open_string.after_dip(self._strokes)

    async def _round(self, test: BlowTest) -> Verdict:
        """From the bottom of a dip."""
        with self._time("turn"):
            pull, top_cents = await self._pull_up(test.near_cents)
            top_deg = self._loop.track.at_deg
            await self._let_go(pull)
        with self._time("test"):
            verdict = await give_test_blows(self._loop, test, top_cents)
        self.plan.add(pull, top_cents, verdict.lasting_cents)
        if verdict.close_enough or not self.plan.can_ease:
            return verdict
        with self._time("turn"):
            cents = await self._ease_down(verdict.cents, top_deg, test.near_cents)
        with self._time("test"):
            verdict = await give_test_blows(self._loop, test, cents)
        self.plan.eased_to(verdict.cents)
        return verdict

    async def _pull_up(self, near_cents: float) -> tuple[Pull, float]:
        """Returns the pull that the plan chose, once it had heard the pin, and the pitch reached."""
        pin, strokes, plan = self._pin, self._strokes, self.plan
        if not plan.is_known:
            await strokes.pull_near(self._aim_cents - shaken_cents(pin))
            pin.run_ended()
        pull = plan.pull()
        short_cents = shaken_cents(pin) * (1 if pull.lands else PAST_AIM_SHAKES)
        await strokes.pull_near(pull.top_cents - short_cents)
        cents = (await strokes.listen()).cents
        if pull.lands:
            at_deg = self._loop.track.at_deg
            most_deg = (pull.top_cents - cents) / pin.gain_cents_per_deg
            await strokes.travel(max(at_deg, min(plan.landing_deg, at_deg + most_deg)))
            near_cents, slope = LANDING_SHARE * near_cents, pin.slope_cents_per_deg
            nudging = Nudging(UP, cents, pull.top_cents, near_cents, slope, plan.care)
            cents = await strokes.nudge(nudging, await strokes.pitch_after_strike())
        pin.pull_ended(self._loop.track.at_deg, cents)
        return pull, cents

    async def _let_go(self, pull: Pull) -> None:
        """And ask for test blows, which come no sooner than the socket is free of the pin."""
        pin, strokes, track = self._pin, self._strokes, self._loop.track
        if pull.lean_short_deg is not None:
            await strokes.travel(pin.leans_at(track.at_deg, pull.lean_short_deg))
            await strokes.travel((track.at_deg + pin.unloaded_deg(track.at_deg)) / 2)
        self._striking.ask(hard=True)
        await strokes.unload()

    async def _ease_down(self, cents: float, top_deg: float, near_cents: float) -> float:
        """Lean on the pin between test blows, then take the lean off. Returns the last pitch.

        No blow after that finds the wire so ready to slip.
        """
        pin, strokes, track = self._pin, self._strokes, self._loop.track
        from_deg = track.at_deg
        await strokes.travel(min(from_deg, pin.lean_begins_deg(top_deg)))
        goal_cents = self._aim_cents + SLIPPING_CENTS
        nudging = Nudging(DOWN, cents, goal_cents, near_cents, pin.gain_cents_per_deg, self.plan.care)
        cents = await strokes.nudge(nudging, cents)
        pin.rests_at(min(from_deg, track.at_deg + RELEASE_DEG))
        await strokes.unload()
        return cents

    @contextlib.asynccontextmanager
    async def _turning(self) -> AsyncIterator[None]:
        """Begins with the probe. A string that passes its ceiling is let down before it is left."""
        async with self._try.turning():
            try:
                with self._time("probe"):
                    await self._wait_for_medium_strikes()
                    start_cents = self._try.job.start_cents
                    if self._open_string:
                        await self._open_string.probe(self._strokes, self._aim_cents)
                    else:
                        await self._check_mutes(
                            await self._strokes.probe(start_cents, self._aim_cents)
                        )
                yield
            except GuardTripped as tripped:
                if tripped.problem is Problem.CEILING and self._try.guard.proof.proven:
                    with contextlib.suppress(GuardTripped, Trouble):
                        await self._strokes.let_down_to(self._aim_cents + shaken_cents(self._pin))
                raise

    async def _wait_for_medium_strikes(self) -> None:
        """A test blow on a string that is well down would shift its wire over the bridge."""
        self._striking.ask(hard=False)
        while self._striking.may_be_hard:
            await self._loop.step()

    async def _check_mutes(self, cents: float) -> None:
        if not self._striking.subject.mutes:
            return
        others_cents = (self._try.job.start_cents, self._aim_cents)
        for _ in range(LOOKS_AT_MUTES):
            if not hears_others(self._loop.listener.ear, cents, others_cents):
                return
            cents = (await self._strokes.listen()).cents
        raise self._striking.watch.blame(Problem.UNMUTED)

    @property
    def _highest_cents(self) -> float:
        return self._try.guard.ceiling.cents - CEILING_MARGIN_CENTS
