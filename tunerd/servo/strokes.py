"""The strokes that the socket makes on one pin: the dip, the pull, and letting go."""

import dataclasses
import math
from statistics import median
from typing import NamedTuple

from tunerd.config.control import ControlSettings
from tunerd.control.approach import SHAKEN_DEG, Approach, shaken_cents
from tunerd.control.guard.guard import Guard
from tunerd.control.guard.rule import PROOF_CENTS, PROOF_READINGS
from tunerd.control.landing import Landing
from tunerd.control.pin import Pin
from tunerd.control.sample import Sample
from tunerd.control.track import Move
from tunerd.devices.seams import BLOCK_S
from tunerd.problems import Problem
from tunerd.servo.listener import Sound, StillNote, Struck
from tunerd.servo.loop import Loop
from tunerd.servo.pull_watch import PullWatch

# Before each pull the string is let well down. That frees the wire at its bearings, and the way
# back is quicker, as the guard allows more travel between readings far from the ceiling.
DIP_DEG = 1.8
DIP_CENTS = (25.0, 38.0)  # under the aim, at least and at most
MOST_FALL_CENTS = 36.0  # any further from where it stood, and the wire may slip over the bridge
LEAST_FALL_CENTS = 16.0
LOWEST_AGAIN_CENTS = 45.0  # under the aim
DEEP_SHARE = 0.8  # of a fall will do
LEAD_SHARE = 0.9  # of it may be made before the ear has heard any, as the gain is not yet known
FALLING_CENTS = 4.0
PROOF_MARGIN_CENTS = 3.0
RUN_UP_CENTS = 12.0  # a dip ends at least this far under the aim,
RUN_UP_SHAKES = 2.0  # and well under where the small steps begin
TRIAL_DEG = 0.25  # a step that shows whether the pin turns or only twists
TURNING_SHARE = 0.45  # of its gain, which such a step gives if the pin turns
TWISTS = 2  # such steps in a row that give less, for a pin that only twists
SPARED_GAIN = 30.0  # in cents a degree; under it, no twist is worth as much as the ceiling
UNHEARD_CENTS = 110.0  # the motor loosens no further past a reading than would be worth this
LOST_CENTS = 25.0  # further under its last dip than a pin jumps; a string there has lost its place
LOST_READINGS = 6
HELD_READINGS = 40  # with the motor held by the guard through so many, a pull is given up
HELD_DEG = 0.12
SETTLE_S = 0.06  # after a step, the room still rings with the pitch before it
STEP_S = 0.2  # to make a small step, and for its sound to die
WANDER_CENTS = 45.0  # besides the motor's doing, the string is looked for this far from its last
SCATTER_SHARE = 0.5  # of a measurement's doubt changes as the strikes and the pitch do


class Pitch(NamedTuple):
    cents: float
    scatter_cents: float


class Strokes:
    def __init__(self, loop: Loop, guard: Guard, pin: Pin, control: ControlSettings) -> None:
        assert loop.drive and loop.striking
        self._loop, self._drive, self._striking = loop, loop.drive, loop.striking
        self._guard, self._pin, self._control = guard, pin, control
        self._held_deg, self._held_readings = 0.0, 0  # an angle, and the readings since
        self._pull_watch = PullWatch(loop, pin, guard.ceiling)

    async def probe(
        self, from_cents: float, aim_cents: float, *, unheard_cents: float = 0.0
    ) -> float:
        """The first dip, which proves the pin. It ends well under the aim; returns the pitch.

        A pin that lowers its string by twisting alone is not turned unless it has to be: it may
        spring back so far that it could never be brought up again. The first `unheard_cents` of
        its fall are hidden by other strings.
        """
        gain, proof = self._pin.gain_cents_per_deg, self._guard.proof
        bottom_cents = aim_cents - min(max(DIP_DEG * gain, DIP_CENTS[0]), DIP_CENTS[1])
        depth_cents = min(max(from_cents - bottom_cents, LEAST_FALL_CENTS), MOST_FALL_CENTS)
        level_cents = min(from_cents, aim_cents + depth_cents - self._run_up_cents)
        self._pin.begin_stroke()
        lead_deg = max(LEAD_SHARE * depth_cents - unheard_cents, LEAST_FALL_CENTS) / gain
        await self._run_down(level_cents - FALLING_CENTS, lead_deg)
        sample, is_turning, twists = await self.listen(), gain <= SPARED_GAIN, 0
        while True:
            is_deep = twists >= TWISTS or sample.cents < level_cents - DEEP_SHARE * depth_cents
            least_cents = min(
                proof.needs_cents - PROOF_MARGIN_CENTS, aim_cents - self._run_up_cents
            )
            if is_deep and sample.most_cents < least_cents:
                if proof.proven:
                    return await self._end_dip(sample)
                sample = await self._dispel_doubt(await self.listen())
                continue
            short_deg = min(sample.cents - level_cents + depth_cents, depth_cents) / gain
            step_deg = max(TRIAL_DEG, short_deg if is_turning else 0.0)
            await self.travel(self._at_deg - step_deg)
            before, sample = sample, await self.listen()
            fall_cents = before.cents - sample.cents
            is_turning = gain <= SPARED_GAIN or fall_cents > TURNING_SHARE * gain * step_deg
            has_begun = before.most_cents < from_cents - FALLING_CENTS
            twists = twists + 1 if has_begun and not is_turning else 0

    async def dip_again(self, from_cents: float, aim_cents: float, deeper_deg: float) -> None:
        """Back to the bottom of the last dip, and on if that leaves the pull no run-up.

        A string that was found far flat is not let down so far again, unless it has to stand clear
        of an open unison. Like the probe, the dip has to be heard, or the ear is on something else.
        """
        pin, bottom = self._pin, self._pin.bottom
        assert bottom
        pin.begin_stroke()
        spared_cents = max(0.0, aim_cents - LOWEST_AGAIN_CENTS - bottom.cents)
        spared_deg = (
            0.0 if self._striking.subject.is_open else spared_cents / pin.gain_cents_per_deg
        )
        fallen_cents = max(from_cents - PROOF_CENTS, bottom.cents + PROOF_CENTS)
        await self.travel(min(self._at_deg, bottom.angle_deg + spared_deg - deeper_deg))
        while (sample := await self.listen()).cents > min(
            aim_cents - self._run_up_cents, fallen_cents
        ):
            await self.travel(self._at_deg - TRIAL_DEG)
        await self._end_dip(sample)

    @property
    def _run_up_cents(self) -> float:
        return max(RUN_UP_CENTS, RUN_UP_SHAKES * shaken_cents(self._pin))

    async def _dispel_doubt(self, latest: Sample) -> Sample:
        """A sound under the guard's floor has to follow the motor further down, or the try ends."""
        while self._guard.floor.is_in_doubt:
            await self.travel(self._at_deg - TRIAL_DEG)
            for _ in range(PROOF_READINGS):
                latest = await self.listen()
        return latest

    async def _end_dip(self, bottom: Sample) -> float:
        bottom = await self._dispel_doubt(bottom)
        self._pin.dip_ended(dataclasses.replace(bottom, angle_deg=self._at_deg))
        return bottom.cents

    async def pull_near(self, goal_cents: float, most_deg: float | None = None) -> None:
        """Run up to about this pitch, or to this angle if that comes first, and stop."""
        most_deg = math.inf if most_deg is None else most_deg
        approach = Approach(goal_cents, most_deg, self._pin, self._loop.track, self._control)
        self._note_progress()
        samples = self._loop.samples[-1:]
        while not (approach.is_over or self._is_held()):
            move = approach.move
            arrived = self._drive.is_at(move.to_deg) if move else not self._drive.moving
            for sample in samples:
                approach.hear(sample, arrived=arrived)
            samples = _samples(await self._step(approach.move))
        await self._loop.come_to_rest()
        if self._guard.floor.is_in_doubt and not approach.is_over:
            raise self._striking.watch.blame(Problem.NOT_FOLLOWING)

    async def land(self, landing: Landing, goal_cents: float, near_cents: float) -> float:
        """Step between strikes. Returns the pitch at which the string ends."""
        while (step_deg := landing.step_deg(goal_cents, near_cents)) is not None:
            from_deg, strikes = self._at_deg, self._striking.strikes
            if not await self.travel(from_deg + step_deg, self._control.turning_speed_deg_s):
                break
            pitch = await self.pitch_after_strike()
            landing.hear(self._at_deg - from_deg, self._striking.strikes - strikes, *pitch)
        return landing.cents

    async def pitch_after_strike(self) -> Pitch:
        """Of the next strike, and soon enough that a step can be made before the one after."""
        heard: list[Sample] = []
        struck_s = math.inf
        while not heard or self._striking.next_strike_s - self._loop.now() > STEP_S:
            estimate = None
            for sound in await self._step(None):
                if isinstance(sound, Struck):
                    is_still = sound.t > self._loop.track.moved_s - BLOCK_S
                    heard, struck_s, estimate = [], sound.t if is_still else math.inf, None
                elif isinstance(sound, Sample) and struck_s < math.inf:
                    heard.append(sound)
                elif isinstance(sound, StillNote) and sound.struck_s > struck_s - BLOCK_S:
                    estimate = sound.estimate
            if estimate:
                break
        else:
            estimate = self._loop.listener.measure_now()
        if estimate:
            return Pitch(estimate.cents, SCATTER_SHARE * estimate.sigma_cents)
        return Pitch(median(one.cents for one in heard), min(one.sigma_cents for one in heard))

    async def let_down_to(self, cents: float) -> None:
        await self._run_down(cents, SHAKEN_DEG)

    async def unload(self) -> None:
        await self.travel(self._pin.unloaded_deg(self._at_deg))

    async def listen(self) -> Sample:
        """Stop, and give the first reading of the string at rest."""
        while True:
            for sample in _samples(await self._step(None)):
                if not self._drive.moving and sample.t - self._loop.track.moved_s > SETTLE_S:
                    return sample

    async def _run_down(self, to_cents: float, lead_deg: float) -> None:
        """Keep this far ahead of the ear until it hears the pitch."""
        move = None
        while True:
            for sample in _samples(await self._step(move)):
                if sample.cents <= to_cents:
                    await self.travel(move.to_deg if move else self._at_deg)
                    return
                move = Move(
                    min(sample.angle_deg - lead_deg, self._at_deg), self._control.max_speed_deg_s
                )

    async def travel(self, to_deg: float, speed_deg_s: float | None = None) -> bool:
        """False if the guard ended it early. Raises Trouble if the socket has lost its place."""
        self._note_progress()
        while not self._drive.is_at(to_deg):
            next_deg = max(to_deg, min(self._lowest_deg(), self._at_deg))
            await self._step(Move(next_deg, speed_deg_s or self._control.max_speed_deg_s))
            if self._is_held():
                await self._loop.come_to_rest()
                return False
        return True

    def _lowest_deg(self) -> float:
        """Steps may have been lost, so a way down that is known by angle is listened to as well."""
        samples, bottom = self._loop.samples[-LOST_READINGS:], self._pin.bottom
        if not (bottom and samples):
            return -math.inf
        are_too_low = [one.most_cents < bottom.cents - LOST_CENTS for one in samples]
        if all(are_too_low):
            self._pin.rests_at(self._at_deg)  # or letting go would take it further down
            raise self._striking.watch.blame(Problem.NOT_FOLLOWING)
        if are_too_low[-1]:
            return self._at_deg
        return samples[-1].angle_deg - UNHEARD_CENTS / self._pin.gain_cents_per_deg

    async def _step(self, move: Move | None) -> list[Sound]:
        loop, steepest = self._loop, self._guard.gain.cents_per_deg
        sounds = await loop.step(None if self._pull_watch.is_in_doubt else move)
        for sample in _samples(sounds):
            self._pin.hear(sample)
        if samples := _samples(sounds):
            self._pull_watch.hear(samples)
            # Only the guard's holds count: a doubtful sound either passes or ends the try.
            self._held_readings += 0 if self._pull_watch.is_in_doubt else len(samples)
        if not loop.samples:  # an open unison is measured whole, which may give no reading
            return sounds
        # A neighbouring key that is struck by mistake is then not taken for this string. The last
        # note may have been some other sound, so the note before it counts too.
        last, track = loop.samples[-1], loop.track
        earlier_s = last.t - self._striking.subject.beat.seconds
        both = last, next((one for one in reversed(loop.samples) if one.t < earlier_s), last)
        lowest = (one.cents - steepest * track.loosened_since(one.earliest_s) for one in both)
        highest = (one.cents + steepest * track.tightened_since(one.earliest_s) for one in both)
        loop.listener.expect_between(min(lowest) - WANDER_CENTS, max(highest) + WANDER_CENTS)
        return sounds

    def _note_progress(self) -> None:
        self._held_deg, self._held_readings = self._at_deg, 0

    def _is_held(self) -> bool:
        if abs(self._at_deg - self._held_deg) > HELD_DEG:
            self._note_progress()
        return self._held_readings > HELD_READINGS

    @property
    def _at_deg(self) -> float:
        return self._loop.track.at_deg


def _samples(sounds: list[Sound]) -> list[Sample]:
    return [sound for sound in sounds if isinstance(sound, Sample)]
