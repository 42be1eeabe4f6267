"""The real loop on a rig with no audio: the ear is told the string's pitch, late and noisy.

It is some ten times quicker than the virtual rig, and a test can spoil it at any step.
"""

import asyncio
import bisect
import dataclasses
import math
import random

import numpy as np

from tunerd.config.settings import Settings
from tunerd.devices.robot import BoardStatus
from tunerd.devices.seams import BLOCK_S, AudioBlock
from tunerd.dialogue.channel import Channel
from tunerd.dialogue.prompts import Prompt, Tone
from tunerd.ear.estimate import Estimate
from tunerd.ear.events import Measured, Reading, Strike
from tunerd.ear.live import listen_s
from tunerd.ear.note import window_s
from tunerd.journal.accounts import Accounts
from tunerd.notes import cents_to_hz
from tunerd.servo.station import Station
from tunerd.sim.board_motor import NO_LEASE, BoardMotor

RATE_HZ = 20
ONE_SAMPLE = np.zeros(1, np.float32)
TAIL_S = 0.06


class ListLedger:
    def __init__(self):
        self.accounts, self.events = Accounts(), []

    async def write(self, event):
        self.events.append(event)
        self.accounts.apply(event)
        return True

    write_if_possible = write


class Testbed:
    """It is the microphone, the robot, the ear and the operator's hand, all at once."""

    __test__ = False
    rate_hz = RATE_HZ
    bad_lines = 0
    disturbed = False
    covered_strikes = 0
    above_cents = 0.0

    def __init__(self, string, key, seed=0, settings=None, delay_s=None):
        self.string, self.key, self.rng = string, key, random.Random(seed)
        self.on_socket = string  # may be another, which nobody hears
        self.gearing = 1.0  # true degrees for each that is asked; negative when reversed
        self.losing_deg = {1: 0.0, -1: 0.0}  # travel still to be lost, each way
        self.silent = False
        self.microphone_stalls = False
        self.heard_instead = None  # the pitch of some other string, which the ear has taken up
        self.delay_s = self.rng.uniform(0.02, 0.1) if delay_s is None else delay_s
        self.sigma_cents = float(np.interp(key, (21, 69, 96, 108), (0.3, 0.25, 0.6, 1.0)))
        self.ring_s = float(np.interp(key, (60, 72, 84, 96, 108), (4, 2, 1.0, 0.5, 0.3)))
        self.hard_force = 0.5 * self.rng.uniform(1.6, 2.2)
        self.strikes = 0
        self.tightened_deg = 0.0
        self.orders_to_tighten = 0
        self.lowest_deg = self.highest_deg = 0.0
        self.now = asyncio.get_running_loop().time
        self.motor = BoardMotor()
        self.status = BoardStatus(0.0, 0, False, False)
        self._times, self._pitches = [-math.inf], [string.cents]
        self._beat_s, self._force, self._next_strike_s = 1.0, 0.5, math.inf
        self._struck = []  # (time, force), not yet heard
        self._note = None  # [struck at, still since, measured]
        self._lease_ends_s = 0.0
        all_settings = settings or Settings()
        self.settings, self.channel = all_settings.rig, Channel()
        self.channel.watch(self._obey)
        self.station = Station(self, self, all_settings, self.channel, lambda *_: self)

    @property
    def angle_deg(self):
        """As the motor was told, over all tries."""
        return self.motor.position * self.settings.deg_per_step

    # The operator.

    def _obey(self, news):
        if not isinstance(news, Prompt) or news.beat_s is None:
            return

        def react():
            self._beat_s = news.beat_s
            self._force = self.hard_force if news.tone is Tone.HARDER else 0.5
            last_s = self._note[0] if self._note else -math.inf
            self._next_strike_s = max(self.now(), last_s + self._beat_s)

        wait_s = 0.3 + self.rng.uniform(0.5, 1.2) if news.tone else self.rng.uniform(0.3, 0.8)
        asyncio.get_running_loop().call_later(wait_s, react)

    # The microphone.

    async def open(self):
        pass

    close = open

    def discard(self):
        pass

    async def read(self):
        await asyncio.sleep(BLOCK_S)
        self.catch_up()
        while self.microphone_stalls:  # the board goes on reporting
            await asyncio.sleep(BLOCK_S)
            self.catch_up()
        return AudioBlock(ONE_SAMPLE, self.now())

    def catch_up(self):
        now, motor, before = self.now(), self.motor, self.motor.position
        if now > self._lease_ends_s:
            motor.ceiling = NO_LEASE
        motor.advance(now)
        if turn_deg := (motor.position - before) * self.settings.deg_per_step:
            way = 1 if turn_deg > 0 else -1
            self.tightened_deg += max(turn_deg, 0.0)
            lost_deg = min(abs(turn_deg), self.losing_deg[way])
            self.losing_deg[way] -= lost_deg
            if abs(turn_deg) > lost_deg:
                self.on_socket.turn((turn_deg - way * lost_deg) * self.gearing)
        self.lowest_deg, self.highest_deg = (
            min(self.lowest_deg, self.angle_deg),
            max(self.highest_deg, self.angle_deg),
        )
        if now >= self._next_strike_s and not self.silent:
            self.strikes += 1
            force = self._force * self.rng.uniform(0.75, 1.25)
            self.string.blow(force)
            self._struck.append((now, force))
            self._next_strike_s = now + self._beat_s * self.rng.gauss(1, 0.07) - BLOCK_S / 2
        if now > self._times[-1]:
            self._times.append(now)
            self._pitches.append(self.string.cents)
        self.status = BoardStatus(now, motor.position, motor.moving, self.status.armed)

    # The robot.

    async def arm(self):
        self.status = BoardStatus(self.now(), self.motor.position, False, True)

    async def disarm(self):
        self.catch_up()
        self.motor.halt()
        self.status = BoardStatus(self.now(), self.motor.position, False, False)

    def check(self):
        self.catch_up()

    def move_to(self, steps, steps_per_s, *, lease_steps=None):
        self.orders_to_tighten += steps > self.motor.position
        self._lease_ends_s = self.now() + 0.3
        lease = NO_LEASE if lease_steps is None else lease_steps
        self.motor.move(steps, max(1, min(round(steps_per_s), 8000)), lease, self.now())
        self.status = BoardStatus(self.status.at_s, self.status.position_steps, True, True)

    def stop(self):
        self.motor.brake()

    # The ear.

    def expect(self, *_, **__):
        self._note, self._struck = None, []

    def expect_between(self, *_):
        pass

    def measure(self):
        return self._note and self._estimate(self._note[1] + 0.1)

    def split_cents(self):
        return 0.0

    def is_beside_a_tone(self):
        return False

    def line_level(self, _):
        return 0.0

    def hear(self, _, *, turning, step_hz):
        now, span_s, heard = self.now() - self.delay_s, window_s(self.key), []
        note = self._note
        is_struck = self._struck and self._struck[0][0] <= now - span_s
        if note and not note[2]:
            still_s = min(now, note[0] + self.ring_s) - note[1]
            is_over = is_struck or turning or now > note[0] + self.ring_s
            if still_s >= listen_s(self.key) or (is_over and still_s > 0.15):
                note[2] = True
                heard.append(
                    Measured(self._estimate(note[1] + 0.1), now - note[0], now - note[1], 0)
                )
            elif turning:
                note[1] = now
        if is_struck:
            t, force = self._struck.pop(0)
            note = self._note = [t, t, False]
            level_db = 20 * math.log10(force) - 10
            heard.append(Strike(now - t, level_db, False, level_db))
        covered = self.silent or (self._struck and self._struck[0][0] <= now)
        if note and not covered and now - note[0] < self.ring_s * (0.7 if step_hz else 1):
            cents = self._mean_cents(max(note[0], now - span_s - TAIL_S), now)
            sigma = self.sigma_cents * (1.5 if step_hz else 1)
            cents += sigma * max(-2, min(2, self.rng.gauss(0, 1)))
            reading = Reading(span_s / 2, now - note[0], span_s, cents, sigma, span_s + TAIL_S)
            heard.append(dataclasses.replace(reading, above_cents=self.above_cents))
        return heard

    def _mean_cents(self, from_s, to_s):
        if self.heard_instead is not None:
            return self.heard_instead
        first = bisect.bisect_left(self._times, from_s)
        pitches = self._pitches[first : max(first + 1, bisect.bisect(self._times, to_s))]
        return sum(pitches) / len(pitches) if pitches else self._pitches[-1]

    def _estimate(self, t):
        sigma = self.sigma_cents / 3
        cents = self._mean_cents(t, t) + self.rng.gauss(0, sigma)
        hz = cents_to_hz(self.key, cents)
        return Estimate(self.key, hz, hz, cents, sigma, 1e-4, scatter_cents=sigma)
