"""The motor's part of a visit: prove the pin, land on pitch, set the pin and let go."""

import asyncio

from tunerd.config.settings import Settings
from tunerd.control.experience import PinPrior
from tunerd.control.guard import PROOF_CENTS, Guard
from tunerd.control.landing import Allowances, Landing, Move, Probe, lean_back_deg, unloaded_deg
from tunerd.control.model import PinModel
from tunerd.control.sample import Sample
from tunerd.session import wording
from tunerd.session.drive import Drive
from tunerd.session.listener import Listener
from tunerd.session.prompts import Problem
from tunerd.session.trouble import Trouble
from tunerd.session.wording import Subject

FIRST_PROBE_DEG, FIRST_PROBE_CENTS = (2.0, 7.0), 110.0
SILENCE_S = 0.16  # with no usable reading for this long, the note is over
LONGEST_MOVE_S = 40.0
ECHO_S = 0.45  # by now the room has forgotten the pitch from before the probe
UNMUTED_LEVEL = 0.4
CEILING_MARGIN_CENTS = 2.5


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
        shortest: bool,
        wary: bool,
    ) -> None:
        self._listener, self._drive, self._subject = listener, drive, subject
        self._control, self._prior = settings.control, prior
        self._start_cents, self._aim_cents, self._wary = start_cents, aim_cents, wary
        self._now = asyncio.get_running_loop().time
        self._feed_forward = settings.control.controller == "model"
        self._proven_s: float | None = None
        self._mutes_checked = False
        self._last_landing: tuple[int, float] | None = None
        self.overshoots = 0
        self.model = PinModel(prior, start_cents)
        self._allowances = Allowances(self.model, feed_forward=self._feed_forward)
        probe_deg = settings.safety.probe_travel_deg
        if shortest:
            # No sound has yet shown which way the motor turns, so this one is the shortest.
            live_deg = FIRST_PROBE_CENTS / prior.gain_cents_per_deg.median
            probe_deg = min(FIRST_PROBE_DEG[0] + live_deg, FIRST_PROBE_DEG[1])
        self.guard = drive.guard = Guard(
            settings.safety,
            start_cents=start_cents,
            aim_cents=aim_cents,
            steepest_cents_per_deg=prior.steepest_cents_per_deg,
            probe_travel_deg=probe_deg,
        )
        listener.on_sample = self._take
        listener.on_strike = lambda t, angle_deg, hard: self.model.struck(t, angle_deg, hard=hard)
        if listener.samples:
            self.guard.hear(listener.samples[-1])

    def _take(self, sample: Sample) -> None:
        self.guard.hear(sample)
        self.model.moved(self._drive.robot.status.at_s, self._drive.at_deg)
        self.model.heard(sample)

    async def _step(self, give_up_s: float) -> Sample | None:
        if self._now() > give_up_s:
            raise Trouble(Problem.NOT_FOLLOWING, wording.ADVICE[Problem.NOT_FOLLOWING])
        sample = await self._listener.step()
        self.model.moved(self._drive.robot.status.at_s, self._drive.at_deg)
        if sample and not self._mutes_checked:
            self._check_mutes(sample)
        return sample

    def _check_mutes(self, sample: Sample) -> None:
        """Strings that ring along stay where ours began, and show once it has left."""
        if self._proven_s is None or self._start_cents - sample.cents < PROOF_CENTS:
            return
        if sample.t - self._proven_s >= ECHO_S:
            self._mutes_checked = True
            if self._listener.line_level(self._start_cents) > UNMUTED_LEVEL:
                raise Trouble(Problem.UNMUTED, wording.ADVICE[Problem.UNMUTED])

    async def go_flat(self, from_cents: float) -> None:
        """Lower the string under its aim. The first time, this proves the pin."""
        probe = Probe(
            self._control,
            start_cents=from_cents,
            aim_cents=self._aim_cents,
            gain_cents_per_deg=self._prior.gain_cents_per_deg.median,
            steepest_cents_per_deg=self._prior.steepest_cents_per_deg,
            wary=self._wary and not self.guard.proven,
        )
        move, heard_s = None, self._now()
        give_up_s = self._now() + LONGEST_MOVE_S
        while True:
            if sample := await self._step(give_up_s):
                heard_s = self._now()
                if self.guard.proven and self._proven_s is None:
                    self._proven_s = sample.t
                if not probe.is_deep_enough(sample):
                    move = probe.move(sample)
                elif self.guard.proven:
                    return
            if move:
                self._drive.go(move)
            if self._now() - heard_s > SILENCE_S:
                await self._listener.ask_for(self._subject.strike())

    async def set_pitch(self, from_cents: float | None, *, within_cents: float) -> float:
        """One round: land on the aim, set the pin, and leave the socket unloaded.

        `from_cents` is the verdict of the round before, if there was one. Returns the pitch
        that it landed on, less what is expected to spring back.
        """
        self.guard.begin_round()
        direction = 1
        if from_cents is not None:
            if self._last_landing:
                self._allowances.learn(*self._last_landing, from_cents)
            if not self._feed_forward:
                await self.go_flat(from_cents)
            elif from_cents > self._aim_cents:
                direction = -1
        beyond_cents = self._allowances.beyond_cents(direction)
        landed_cents = await self._land(direction, beyond_cents, within_cents)
        self._last_landing = direction, landed_cents
        if self._feed_forward:
            error_cents = landed_cents - self._aim_cents
            await self._travel(lean_back_deg(self.model, direction, error_cents))
        await self._travel(unloaded_deg(self.model))
        return landed_cents - direction * beyond_cents

    async def _land(self, direction: int, beyond_cents: float, within_cents: float) -> float:
        """Return the pitch reached, under load."""
        aim_cents = min(
            self._aim_cents + direction * beyond_cents,
            self.guard.ceiling_cents - CEILING_MARGIN_CENTS,
        )
        landing = Landing(
            self.model,
            self._control,
            aim_cents=aim_cents,
            direction=direction,
            within_cents=within_cents,
        )
        move, heard_s = None, self._now()
        give_up_s = self._now() + LONGEST_MOVE_S
        while True:
            if sample := await self._step(give_up_s):
                heard_s = self._now()
                move = landing.move(sample, self._drive.at_deg)
                if landing.arrived:
                    self._drive.hold()
                    self.overshoots += landing.error_cents < -1.5
                    return aim_cents - direction * landing.error_cents
            elif self._now() - heard_s > SILENCE_S:
                stalled = direction > 0 and not self.guard.is_fresh(self._now())
                at_goal = move is None or self._drive.is_at(move.to_deg)
                if at_goal and landing.expected_error_cents < 2 * within_cents:
                    return aim_cents - direction * landing.expected_error_cents
                if (at_goal or stalled) and not self._listener.awaits_strike:
                    back_deg = landing.ease_off_deg(self._drive.at_deg)
                    move = Move(back_deg, self._control.max_speed_deg_s)
                    await self._listener.ask_for(self._subject.strike())
            if move:
                self._drive.go(move)

    async def _travel(self, angle_deg: float) -> None:
        """Cross dead travel. Even here, tightening waits for a note to hear."""
        give_up_s = self._now() + LONGEST_MOVE_S
        while not self._drive.is_at(angle_deg):
            self._drive.go(Move(angle_deg, self._control.max_speed_deg_s))
            if angle_deg > self._drive.at_deg and not self.guard.is_fresh(self._now()):
                await self._listener.ask_for(self._subject.strike())
            await self._step(give_up_s)

    async def let_go(self) -> None:
        """After a halt: undo an unproven probe, or else take the strain off the socket."""
        await self._drive.come_to_rest()
        self.model.moved(self._now(), self._drive.at_deg)
        await self._drive.unload(unloaded_deg(self.model))
