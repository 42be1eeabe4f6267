"""One visit to one string, from the operator's "ready" to the verdict."""

import dataclasses
import math

from tunerd.control.rounds import Rounds
from tunerd.dialogue.guide import Subject
from tunerd.dialogue.prompts import Prompt
from tunerd.ear.estimate import Estimate
from tunerd.journal.events import Stage, Status, Visited
from tunerd.notes import A4, C7, StringId
from tunerd.problems import Problem
from tunerd.servo.blows import BlowTest, Verdict, give_test_blows
from tunerd.servo.by_hand import HandTurns
from tunerd.servo.measuring import measure
from tunerd.servo.open_string import (
    DEEPER_CENTS,
    UNHEARD_CENTS,
    OpenString,
    hear_whole,
    settle_unison,
)
from tunerd.servo.pin_try import Job, Ledger, PinTry
from tunerd.servo.setter import ROUGH_NEAR_CENTS, PinSetter
from tunerd.servo.station import Station
from tunerd.servo.stopwatch import Stopwatch
from tunerd.servo.strays import deepest_fall_cents
from tunerd.servo.trouble import Trouble
from tunerd.session.aims import Aim, Aims, measured
from tunerd.session.identity import Identity
from tunerd.session.judgement import judge
from tunerd.session.muting import HIDDEN_CENTS

REFERENCE_SHARE = 0.5  # every other key hangs from A4, so it is worth another round or two
UNTURNED_ROUNDS = 1  # not turning at all spares the pin, so it is allowed as much as a later round
UNSTEERABLE_CENTS = 3.0  # live readings less sure than this cannot land a string
STRAY_DEG = 0.5  # a shorter probe cannot have turned any pin
TOP_OCTAVE_MOST_CENTS = 60.0  # above standard pitch; its strings can break from 100
OWN_KEY_CENTS = 50.0  # any sharper, and a note is nearer to the next key
TRACE_POINTS = 80


class Visit:
    """`attempt` may be called again after trouble; the counts run on."""

    def __init__(
        self, station: Station, ledger: Ledger, aims: Aims, subject: Subject, stage: Stage
    ) -> None:
        assert subject.string
        self._station, self._loop, self._ledger, self._aims = station, station.loop, ledger, aims
        self.subject, self._stage = subject, stage
        self.string = StringId(subject.key, subject.string)
        self._striking = station.turn_to(subject)
        self._samples = station.loop.samples
        self._control = control = station.settings.control
        if self.string == station.settings.piano.strings(A4)[0]:
            near_cents = REFERENCE_SHARE * control.close_enough_cents
            control = control.model_copy(update={"close_enough_cents": near_cents})
        limits = station.settings.safety
        self._rounds = Rounds(control, limits.max_rounds, by_hand=station.drive is None)
        self.identity = Identity(aims, self.string, limits.far_from_neighbours_cents)
        self.test_blows = control.test_blows
        self.may_stay = True  # unturned, if it holds near its aim
        self.turned = False
        self.strayed = False  # a probe went unheard, and may have turned some other string
        self._time = Stopwatch()
        self._first: Estimate | None = None
        self._aim: Aim | None = None
        self._verdict: Verdict | None = None
        self._setter: PinSetter | None = None
        self._open_string: OpenString | None = None
        self._pin: dict[str, float] = {}

    def take_up(self) -> None:
        """Have the loop's ear on this string again, after work on another."""
        self._loop.striking, self._loop.samples = self._striking, self._samples

    async def attempt(self) -> Visited:
        """Listen, then turn and test until the string stays on its aim."""
        self._verdict = self._setter = None
        around_cents, b_hint = self.identity.latest_cents, self._aims.b_hint(self.string.key)
        async with self._station.tool_on(around_cents=around_cents, b_hint=b_hint):
            if self.subject.is_open and self._is_first_of_key:
                with self._time("test"):
                    await settle_unison(self._loop)
            self._open_string = OpenString(self._loop, b_hint) if self.subject.is_open else None
            heard = await self._listen()
            aim = self._take_aim(heard)
            if self._stage == "rough":
                await self._pull_roughly(heard, aim)
                return self.outcome("out_of_tolerance")
            if self._open_string or not await self._holds_already(heard, aim):
                cents = self._verdict.cents if self._verdict else heard.cents
                await (self._turn if self._station.drive else self._turn_by_hand)(cents, aim)
        if self._open_string and self._verdict:
            self._open_string.vouch_for(self._verdict.sigma_cents, self._control.tolerance_cents)
        return self._judge()

    @property
    def _is_first_of_key(self) -> bool:
        """Nothing has given this key test blows yet, and this visit will."""
        is_visited = any(one.key == self.string.key for one in self._aims.visited)
        return self._stage == "fine" and not (is_visited or self.turned)

    async def try_without_socket(self, play: Prompt) -> Visited | None:
        """A verdict from a test of the string as it stands, or None if it needs turning."""
        b_hint = self._aims.b_hint(self.string.key)
        self._station.ask_to_play(play, around_cents=self.identity.latest_cents, b_hint=b_hint)
        whole = hear_whole(self._loop, b_hint) if self.subject.is_open else None
        with self._time("listen"):
            heard = await measure(self._loop)
        if whole and not whole.is_clean:
            return None
        if not await self._holds_already(heard, self._take_aim(heard)):
            return None
        if whole and not whole.is_clean:
            return None  # the test blows have moved one of its strings
        if whole and self._verdict:
            sigma_cents = math.hypot(self._verdict.sigma_cents, HIDDEN_CENTS)
            self._verdict = dataclasses.replace(self._verdict, sigma_cents=sigma_cents)
        return self._judge()

    async def _listen(self) -> Estimate:
        readings, open_string = len(self._samples), self._open_string
        with self._time("listen"):
            try:
                known_cents = self._aims.standing_cents(self.string.key)
                heard = await (
                    open_string.listen(known_cents) if open_string else measure(self._loop)
                )
            except Trouble as trouble:
                cents = trouble.heard_cents
                if cents is not None and self._may_have_fallen_to(cents):
                    self.identity.require(cents)
                raise
        self.identity.require(heard.cents)
        surest_cents = min((one.sigma_cents for one in self._samples[readings:]), default=math.inf)
        if self._station.drive and not open_string and surest_cents > UNSTEERABLE_CENTS:
            raise self._striking.watch.blame(Problem.UNCLEAR)  # better left than turned blind
        return heard

    def _may_have_fallen_to(self, cents: float) -> bool:
        is_in_reach = -deepest_fall_cents(self.string.key) < cents < OWN_KEY_CENTS
        return self.identity.may_be_disturbed and is_in_reach

    def _take_aim(self, heard: Estimate) -> Aim:
        self._first = self._first or heard
        self._aim = aim = self._aims.aim(self.string, measured(heard))
        self._loop.target_cents = aim.cents
        self._rounds.aim_beside_target(aim.unison_cents)
        rises = aim.cents - heard.cents > self._control.pitch_raise_beyond_cents
        too_high = self._aims.reference_cents > TOP_OCTAVE_MOST_CENTS
        if self.string.key >= C7 and rises and too_high:
            raise Trouble.of(Problem.TOO_HIGH)
        return aim

    async def _holds_already(self, heard: Estimate, aim: Aim) -> bool:
        near_cents = self._rounds.eased_cents(UNTURNED_ROUNDS)
        if not (self.may_stay or self.turned) or abs(heard.cents - aim.cents) > near_cents:
            return False
        return (await self._test(heard.cents, aim, near_cents)).close_enough

    async def _pull_roughly(self, heard: Estimate, aim: Aim) -> None:
        rest = self._open_string and self._open_string.rest
        highest_cents = rest.highest_cents if rest else heard.cents
        if max(aim.cents - heard.cents, highest_cents - aim.cents) > ROUGH_NEAR_CENTS:
            if self._station.drive:
                return await self._turn(heard.cents, aim)
            self.turned = True
            with self._time("turn"):
                await self._hand_turns(heard.cents).turn(heard.cents, aim.cents)
                heard = await measure(self._loop)
        self._verdict = Verdict(heard.cents, heard.sigma_cents)
        return None

    async def _turn(self, cents: float, aim: Aim) -> None:
        aims, string = self._aims, self.string
        self._aim = aim = aims.once_turned(string, aim, cents)
        found_cents, prior = aims.highest_found_cents(string), aims.experience.prior(string)
        prior = prior.hidden_for(UNHEARD_CENTS + DEEPER_CENTS) if self._open_string else prior
        job = Job(string, cents, aim.target_cents, aim.cents, found_cents, prior)
        pin_try, track = PinTry(self._station, self._ledger, job), self._loop.track
        if pin_try.barred_by and self._first:
            self._verdict = Verdict(cents, self._first.sigma_cents)
            raise Trouble.of(pin_try.barred_by)
        self._setter = setter = PinSetter(self._station, pin_try, self._time, self._open_string)
        was_turned = self.turned
        self.turned = self.identity.may_be_disturbed = True
        try:
            await (
                setter.pull()
                if self._stage == "rough"
                else setter.set(self._rounds, self.test_blows)
            )
        finally:
            self._verdict = setter.verdict
            if pin_try.guard.proof.proven:
                self.identity.accept(pin_try.last_heard_cents)
                self._pin = setter.plan.learnt()
                if self._open_string and not was_turned:
                    self._first = self._open_string.as_found() or self._first
            else:
                self.strayed = track.lowest_deg < -STRAY_DEG

    def _hand_turns(self, cents: float) -> HandTurns:
        first_cents = self._first.cents if self._first else cents
        earlier_cents = self._aims.highest_found_cents(self.string)
        b_hint = self._aims.b_hint(self.string.key)
        return HandTurns(self._station, self._ledger, min(first_cents, earlier_cents), b_hint)

    async def _turn_by_hand(self, cents: float, aim: Aim) -> None:
        self.turned, rounds, turns = True, self._rounds, self._hand_turns(cents)
        while not rounds.are_spent:
            self._verdict = None
            with self._time("turn"):
                cents = await turns.turn(cents, aim.cents)
            verdict = await self._test(cents, aim, rounds.near_cents())
            if verdict.close_enough or verdict.slipping:
                return
            cents = verdict.cents
            rounds.missed(cents - aim.cents)

    async def _test(self, cents: float, aim: Aim, near_cents: float) -> Verdict:
        tolerance_cents = self._rounds.tolerance_cents
        test = BlowTest(
            aim.cents, near_cents, tolerance_cents, self.test_blows, self._rounds.is_last
        )
        with self._time("test"):
            self._verdict = await give_test_blows(self._loop, test, cents)
        return self._verdict

    def _judge(self) -> Visited:
        assert self._verdict and self._aim
        tolerance_cents = self._control.tolerance_cents
        due_cents = self._aim.target_cents + self._aim.allowance_cents
        return self.outcome(*judge(self._verdict, due_cents, tolerance_cents, self._setter))

    def outcome(self, status: Status, problem: Problem | None = None) -> Visited:
        """The journal's record of this visit."""
        first, aim, verdict, samples = self._first, self._aim, self._verdict, self._samples
        shown = samples[:: math.ceil(len(samples) / TRACE_POINTS) or 1]
        return Visited(
            stage=self._stage,
            note=self.string.key,
            string=self.string.string,
            status=status,
            problem=problem,
            start_cents=first and round(first.cents, 3),
            target_cents=aim and round(aim.target_cents, 3),
            allowance_cents=round(aim.allowance_cents, 3) if aim else 0.0,
            measured_cents=verdict and round(verdict.cents, 3),
            sigma_cents=verdict and round(verdict.sigma_cents, 3),
            blow_shift_cents=verdict and round(verdict.blow_shift_cents, 3),
            b=first and first.b,
            b_measured=first is not None and first.b_measured,
            partials_db=list(measured(first).partials_db) if first else [],
            turned=self.turned,
            muted=bool(self.subject.mutes),
            seconds=round(sum(self._time.seconds.values()), 2),
            seconds_by_step={name: round(s, 2) for name, s in self._time.seconds.items()},
            strikes=self._striking.strikes,
            pin=self._pin,
            trace=[
                (round(one.t - samples[0].t, 2), round(one.angle_deg, 3), round(one.cents, 2))
                for one in shown
            ],
        )
