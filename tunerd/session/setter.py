"""The motor's part of a visit: prove the pin, land on pitch, set the pin and let go."""

import asyncio
import contextlib
import math

from tunerd.config.settings import Settings
from tunerd.control.experience import PinPrior
from tunerd.control.guard import RISE_CENTS, Guard, GuardTripped, Trip
from tunerd.control.landing import Landing, Move, Probe
from tunerd.control.model import PinModel
from tunerd.control.sample import Sample
from tunerd.control.setting import lean_back_deg, plan_correction, unloaded_deg
from tunerd.session.drive import Drive
from tunerd.session.listener import Listener
from tunerd.session.mutes import MuteWatch
from tunerd.session.prompts import Problem, Prompt
from tunerd.session.trouble import Trouble
from tunerd.session.wording import Subject

SHORTEST_PROBE_DEG, SHORTEST_PROBE_CENTS = (2.0, 7.0), 110.0
SILENCE_S = 0.21  # with no usable reading for this long, the note is over
LONGEST_MOVE_S = 40.0
CEILING_MARGIN_CENTS, SLIP_DEG = 0.8, 0.035  # a sound pin still turns in slips of this size
NEAR_CENTS, NEAR_WHEN_SILENT_CENTS = 4.0, 9.0  # from here the model finishes a landing
LAND_SHORT_DEG = 0.03
EASE_OFF_DEG = 1.8  # enough that a strike moves no wire, with less dead travel to cross again
ARRIVED_CENTS = 0.15  # for the PID alone
ANSWER_S, LANDING_S = 0.55, 1.3  # how long a strike takes to come, and a landing to make
FAR_CENTS = 25.0  # a strike asked for this far from the aim comes before the string is there
RISE_S, CLEAR_OF_EDGE_DEG = 0.2, 1.0
DEEPER_CENTS = 20.0
ASTRAY_CENTS = 6.0  # this far from where the model put it, steps may have been lost
WARY_LEAD_CENTS = 30.0  # then the socket keeps within this much of the ear
SHORT_NOTE_S = 0.8
QUIET_LOOK_S = 0.6
CUE_AHEAD_S = 0.22  # nobody answers a cue faster, so the socket is at rest before the blow


class PinSetter:
    """Turns one pin, from one starting pitch to one aim, under one guard."""

    def __init__(
        self,
        listener: Listener,
        drive: Drive,
        settings: Settings,
        subject: Subject,
        prior: PinPrior,
        *,
        start_cents: float,
        aim_cents: float,
        found_cents: float,
        shortest: bool,
        wary: bool,
    ) -> None:
        self._listener, self._drive, self._subject = listener, drive, subject
        self._control, self._prior = settings.control, prior
        self._has_striker = settings.rig.striker
        self._start_cents, self._aim_cents, self._wary = start_cents, aim_cents, wary
        self._now = asyncio.get_running_loop().time
        self._mutes: MuteWatch | None = None
        if subject.has_mutes:
            self._mutes = MuteWatch(listener, start_cents, aim_cents)
        self._heard_s = self._now()
        self._spring_back_cents = 0.0
        self.is_capped = False  # the string cannot reach its aim without passing the ceiling
        self.rose = False  # the last correction raised the pitch, whether or not it stayed
        self._peak_cents = -math.inf
        self._planned_cents = math.inf  # the most that the correction under way should reach
        self._is_astray = False  # the model was wrong about the last move
        self.model = PinModel(prior, start_cents)
        probe_deg = settings.safety.probe_travel_deg
        if shortest:
            live_deg = SHORTEST_PROBE_CENTS / prior.gain_cents_per_deg.median
            probe_deg = min(SHORTEST_PROBE_DEG[0] + live_deg, SHORTEST_PROBE_DEG[1])
        self.guard = drive.guard = Guard(
            settings.safety,
            start_cents=start_cents,
            highest_cents=max(aim_cents, found_cents),
            steepest_cents_per_deg=prior.steepest_cents_per_deg,
            probe_travel_deg=probe_deg,
        )
        listener.on_sample = self._take
        listener.on_strike = lambda t, angle_deg, hard: self.model.struck(t, angle_deg, hard=hard)

    async def go_flat(self, from_cents: float) -> None:
        """Lower the string under its aim. The first time, this proves the pin."""
        try:
            await self._probe(from_cents)
        except GuardTripped as tripped:
            if tripped.trip is Trip.NO_RESPONSE:
                with contextlib.suppress(Trouble):  # with no note to hear, `let_go` undoes it
                    await self._undo_by_ear()
            raise

    async def _undo_by_ear(self) -> None:
        """If the motor stalled on its way out, the way back is all tightening. So listen."""
        self._mutes, give_up_s = None, self._now() + LONGEST_MOVE_S
        while not self._drive.is_at(0.0):
            self._drive.go(Move(0.0, self._control.turning_speed_deg_s))
            await self._keep_ringing(ANSWER_S)
            sample = await self._step(give_up_s)
            if sample and sample.cents - 2 * sample.sigma_cents > self._start_cents + RISE_CENTS:
                self._drive.guard = None  # so nothing moves it any further
                return

    async def _probe(self, from_cents: float) -> None:
        probe = Probe(
            self.model,
            self._control,
            start_cents=from_cents,
            aim_cents=self._aim_cents,
            steepest_cents_per_deg=self._prior.steepest_cents_per_deg,
            wary=self._wary and not self.guard.proven,
        )
        move, give_up_s = None, self._now() + LONGEST_MOVE_S
        while True:
            if sample := await self._step(give_up_s):
                if self.guard.proven and probe.is_deep_enough(sample):
                    return
                move = probe.move(sample, self._drive.at_deg)
                if not self.guard.proven and probe.is_deep_enough(sample):
                    move = move._replace(to_deg=min(move.to_deg, sample.angle_deg - 0.1))
            if move:
                self._drive.go(move._replace(to_deg=min(move.to_deg, self._drive.at_deg)))
            await self._keep_ringing(ANSWER_S)

    async def land_roughly(self, *, short: bool = False, then: Prompt | None = None) -> float:
        """Rise to within a few cents of the aim and release. Returns the pitch expected."""
        self.guard.begin_round()
        short_cents = short * LAND_SHORT_DEG * self._prior.gain_cents_per_deg.median
        await self._land(self._aim_cents - short_cents, NEAR_CENTS)
        least_deg = self._drive.at_deg - EASE_OFF_DEG if short else -math.inf
        await self._travel(max(unloaded_deg(self.model), least_deg), then=then)
        self._mutes = None  # the string is back among the others, where none would show
        return self.model.cents_of(self.model.state_now())

    async def correct(self, from_cents: float) -> None:
        """From a still measurement: land on the aim, set the pin and release for test blows."""
        self.guard.begin_round()
        short_cents = self._aim_cents - from_cents
        plan = plan_correction(self.model, short_cents, self._highest_cents - from_cents)
        self._planned_cents, self._peak_cents = from_cents + plan.loaded_change_cents, -math.inf
        if plan.rise_deg is not None:
            await self._keep_ringing(RISE_S + (plan.dip_deg is not None) * RISE_S)
        if plan.dip_deg is not None:
            await self._travel(self._not_too_flat(plan.dip_deg))
        if plan.rise_deg is not None:
            await self._travel(plan.rise_deg, to_the_edge=True)
        if plan.rise_deg is not None and (self._is_astray or plan.is_capped):
            await self._unwind()
        else:
            await self._set_pin(plan.loaded_change_cents - short_cents)
        self.rose = self._peak_cents - from_cents > max(RISE_CENTS, abs(short_cents) / 2)
        self.is_capped = plan.is_capped and self._peak_cents > self._highest_cents - 8

    async def _unwind(self) -> None:
        """The model may have lost the slack, and a blow under load would jump the string."""
        unwound_deg = self._drive.at_deg - self.model.quantile(self.model.pins.wind_up)
        park_deg = min(unloaded_deg(self.model), unwound_deg)
        await self._travel(park_deg, then=self._subject.test_blow())

    async def _set_pin(self, loaded_over_cents: float) -> None:
        lean_deg = lean_back_deg(self.model, loaded_over_cents)
        if lean_deg < unloaded_deg(self.model) - 0.3:
            await self._keep_ringing(0.0)  # for the way back up
            await self._travel(self._not_too_flat(lean_deg))
        await self._travel(unloaded_deg(self.model), then=self._subject.test_blow())

    async def correct_by_pid_alone(self, from_cents: float | None) -> None:
        """The baseline: go flat, rise by ear, release, and allow for what was lost last time."""
        self.guard.begin_round()
        if from_cents is not None:
            self._spring_back_cents += self._aim_cents - from_cents
            await self.go_flat(from_cents)
        await self._land(min(self._aim_cents + self._spring_back_cents, self._highest_cents), None)
        await self._travel(unloaded_deg(self.model), then=self._subject.test_blow())

    async def let_go(self) -> None:
        """After a halt: undo an unproven probe, or else take the strain off the socket."""
        await self._drive.come_to_rest()
        self.model.moved(self._now(), self._drive.at_deg)
        await self._drive.unload(unloaded_deg(self.model))

    def take_measurement(self, cents: float, sigma_cents: float) -> None:
        surprise_cents = cents - self.model.cents_of(self.model.state_now())
        self._is_astray = abs(surprise_cents) > ASTRAY_CENTS + 2 * sigma_cents
        self.model.measured(Sample(self._now(), self._drive.at_deg, 0.0, cents, sigma_cents))

    async def _land(self, aim_cents: float, near_cents: float | None) -> None:
        """Rise by ear: to within `near_cents`, or with None until the ear says that it is there."""
        landing = Landing(self.model, self._control, aim_cents)
        await self._keep_ringing(LANDING_S)  # a strike is harmless now, in the dead travel
        move, give_up_s = None, self._now() + LONGEST_MOVE_S
        while True:
            if sample := await self._step(give_up_s):
                move = landing.move(sample, self._drive.at_deg)
                if landing.error_cents < ARRIVED_CENTS:
                    return await self._come_to_rest(give_up_s)
            if move:
                self._drive.go(move)
            if near_cents is not None and move:
                # A strike here, at the edge of the band, would make the string jump past its aim.
                left_cents = NEAR_WHEN_SILENT_CENTS if self._is_silent else near_cents
                stale = not self.guard.is_fresh(self._now())
                if landing.most_left_cents < left_cents and (
                    self._drive.is_at(move.to_deg) or stale
                ):
                    return await self._come_to_rest(give_up_s)
                if landing.most_left_cents < left_cents:
                    continue
            await self._keep_ringing(ANSWER_S if landing.error_cents > FAR_CENTS else -math.inf)

    async def _keep_ringing(self, for_s: float) -> None:
        """Ask for a strike if the note is over, or will be within `for_s`."""
        if self._is_silent or self._listener.ring_left_s < for_s:
            await self._listener.ask_for(self._subject.strike())

    async def _come_to_rest(self, give_up_s: float) -> None:
        while self._drive.moving:
            self._drive.hold()
            await self._step(give_up_s)

    async def _travel(
        self, angle_deg: float, *, then: Prompt | None = None, to_the_edge: bool = False
    ) -> None:
        """Go to an angle, and cue `then` as it arrives. Tightening waits for a note to hear."""
        drive, speed_deg_s = self._drive, self._control.max_speed_deg_s
        give_up_s = self._now() + LONGEST_MOVE_S
        arriving_deg = CUE_AHEAD_S * min(speed_deg_s, drive.top_speed_deg_s)
        least_cents, strikes_before = self._listener.samples[-1].cents, self._listener.strikes
        while not drive.is_at(angle_deg):
            left_deg = angle_deg - drive.at_deg
            # A strike at the top of a rise would make the string jump, so wait short of it.
            waits = to_the_edge and self._listener.awaits_strike
            goal_deg = angle_deg - CLEAR_OF_EDGE_DEG * waits
            if waits and self._listener.strikes > strikes_before + 1:
                goal_deg = max(goal_deg, drive.at_deg)  # a short note would never get it there
            dip_unheard = to_the_edge and least_cents > self._planned_cents + RISE_CENTS
            if left_deg > 0 and (self._is_astray or dip_unheard):
                goal_deg = min(goal_deg, max(drive.at_deg, self._wary_limit_deg))
            drive.go(Move(goal_deg, speed_deg_s))
            if left_deg > 0 and self._is_silent and not drive.moving:
                await self._listener.ask_for(self._subject.strike())
            elif then and -arriving_deg < left_deg < 0 and not self._has_striker:
                await self._listener.ask_for(then)
            sample = await self._step(give_up_s)
            if not sample or left_deg <= 0:
                continue
            least_cents = min(least_cents, sample.cents + 2 * sample.sigma_cents)
            expected_cents = max(least_cents, self._planned_cents)
            astray = sample.cents - 2 * sample.sigma_cents > expected_cents + ASTRAY_CENTS
            if astray or sample.cents > self._highest_cents + 1:
                self._is_astray = True
                await self._come_to_rest(give_up_s)
                return

    def _not_too_flat(self, angle_deg: float) -> float:
        """Whatever the model thinks, go little lower unheard than the socket has been before."""
        return max(
            angle_deg, self._drive.lowest_deg - DEEPER_CENTS / self._prior.steepest_cents_per_deg
        )

    @property
    def _highest_cents(self) -> float:
        slip_cents = SLIP_DEG * self._prior.gain_cents_per_deg.median
        return self.guard.ceiling_cents - CEILING_MARGIN_CENTS - slip_cents

    @property
    def _wary_limit_deg(self) -> float:
        if self._listener.ring_s < SHORT_NOTE_S:
            return math.inf  # so short a note would die before the slack was crossed
        heard_deg = self._listener.samples[-1].angle_deg
        return heard_deg + WARY_LEAD_CENTS / self._prior.steepest_cents_per_deg

    @property
    def _is_silent(self) -> bool:
        return self._now() - self._heard_s > SILENCE_S

    def _take(self, sample: Sample) -> None:
        self.guard.hear(sample)
        self.model.moved(self._drive.robot.status.at_s, self._drive.at_deg)
        self.model.heard(sample)
        self._heard_s, self._peak_cents = self._now(), max(self._peak_cents, sample.cents)

    async def _step(self, give_up_s: float) -> Sample | None:
        if self._now() > give_up_s:
            raise self._listener.blame(Problem.NOT_FOLLOWING)
        sample = await self._listener.step()
        self.model.moved(self._drive.robot.status.at_s, self._drive.at_deg)
        if self._mutes and self._mutes.suspects(self._now(), sample):
            return await self._listen_for_others(self._mutes)
        return sample

    async def _listen_for_others(self, mutes: MuteWatch) -> Sample | None:
        """Stop, so that neither whine nor echo is taken for a string, and listen again."""
        until_s, sample = self._now() + QUIET_LOOK_S, None
        while self._now() < until_s:
            self._drive.hold()
            sample = await self._listener.step() or sample
        self.model.moved(self._drive.robot.status.at_s, self._drive.at_deg)
        if mutes.hears_another(sample):
            raise self._listener.blame(Problem.UNMUTED)
        return None if self._is_silent else sample
