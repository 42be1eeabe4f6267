"""Brings one string to its aim. That takes a probe, and then one round or more."""

import contextlib
from collections.abc import AsyncIterator

from tunerd.control.approach import shaken_cents
from tunerd.control.guard.rule import GuardTripped
from tunerd.control.plan import Plan
from tunerd.control.rounds import Rounds
from tunerd.problems import Problem
from tunerd.servo.blows import BlowTest, Verdict
from tunerd.servo.measuring import measure
from tunerd.servo.mutes import hears_others
from tunerd.servo.open_string import OpenString
from tunerd.servo.pin_try import PinTry
from tunerd.servo.round import Round
from tunerd.servo.station import Station
from tunerd.servo.stopwatch import Stopwatch
from tunerd.servo.trouble import Trouble

ROUGH_NEAR_CENTS = 3.0
CUT_SHORT_CENTS = 25.0  # more than most pins spring back
MOST_ROUGH_PULLS = 3
CEILING_MARGIN_CENTS = 3.0  # the guard lets a string come no nearer in any useful time
LEFT_SHARP_CENTS = 2.0  # a string that cannot be raised again is eased no nearer to its aim
MOST_EASINGS = 3
CHANCE_DEG = 0.018  # two like rounds differ by about this much of a turn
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
                self._pin.pull_resumed()
        self.verdict = Verdict(heard.cents, heard.sigma_cents)
        return self.verdict

    async def set(self, rounds: Rounds, blows: int) -> Verdict:
        """Until the string stays near its aim, or can come no nearer."""
        plan, tolerance_cents = self.plan, rounds.tolerance_cents
        async with self._turning():
            await self._make_room()
            while True:
                near_cents = rounds.near_cents(CHANCE_DEG * self._pin.gain_cents_per_deg)
                near_cents = max(near_cents, tolerance_cents * plan.is_at_limit)
                test = BlowTest(self._aim_cents, near_cents, tolerance_cents, blows, rounds.is_last)
                round_ = Round(self._loop, self._strokes, self._pin, plan, test)
                verdict = self.verdict = await round_.run(self._time)
                if verdict.close_enough or verdict.slipping:
                    return verdict
                rounds.missed(verdict.cents - self._aim_cents)
                if rounds.are_spent:
                    self._try.trip = Problem.ROUNDS
                    return verdict
                await self._make_room()
                if plan.is_capped:
                    return verdict
                self.verdict = None
                with self._time("turn"):
                    await self._wait_for_medium_strikes()
                    await self._strokes.dip_again(verdict.cents, self._aim_cents, plan.deeper_deg)
                    if self._open_string:
                        await self._open_string.after_dip(self._strokes)

    async def _make_room(self) -> None:
        if spring_back_cents := self.plan.spring_back_cents:
            await self._try.allow_for_spring_back(spring_back_cents)
            self.plan.highest_cents = self._highest_cents

    @contextlib.asynccontextmanager
    async def _turning(self) -> AsyncIterator[None]:
        """Begins with the probe. A string that passes its ceiling is brought down to its aim."""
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
                    with contextlib.suppress(GuardTripped, Trouble), self._time("turn"):
                        await self._bring_down()
                raise

    async def _bring_down(self) -> None:
        blows = self._control.test_blows
        test = BlowTest(self._aim_cents, LEFT_SHARP_CENTS, LEFT_SHARP_CENTS, blows, to_the_end=True)
        round_ = Round(self._loop, self._strokes, self._pin, self.plan, test)
        for _ in range(MOST_EASINGS):
            self.verdict = None
            self.verdict = await round_.bring_down(self._try.guard.ceiling.cents)
            if self.verdict.cents < self._aim_cents + LEFT_SHARP_CENTS:
                return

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
