"""Watches a run on the virtual rig: interrupts it, takes down the truth, and ends it."""

import asyncio
import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from benchmarks.campaign.plan import INTERRUPTIONS, Plan
from tunerd.dialogue.channel import Meter
from tunerd.dialogue.prompts import Ask, Command, Prompt, Tone
from tunerd.journal.events import CeilingRaised, Turned, Turning, Visited
from tunerd.journal.record import TuningRecord
from tunerd.sim.rig import VirtualRig

ROUNDS = {"round": 1, "next round": 2}  # that end after the faults
STRIKES_AFTER_PULL = 3  # by then test blows have shaken the wire about as high as it will go
MOST_COMPLAINTS = 2  # after the faults; a third would repeat the second
TICK_S = 0.07  # no multiple of the loop's step, so that a stop meets every part of one
SILENCE_S = 4.0  # the last note has died by then, and the motor has gone as far as it may
HUNG_S = 3600.0  # a pitch raise of eight keys can take 40 minutes with nothing amiss


class Hung(SystemExit):
    """Only an exit gets out of an event loop."""


@dataclass
class Story:
    """What the daemon recorded, beside the truth."""

    events: list = field(default_factory=list)
    told: list[str] = field(default_factory=list)  # the problems put to the operator
    struck: list = field(default_factory=list)
    strings: dict = field(default_factory=dict)
    broken: list = field(default_factory=list)
    unmuted_ceilings: list = field(default_factory=list)  # for which any pin of the key will do
    record: TuningRecord | None = None
    calibrated: bool = False
    hung: bool = False
    crash: str = ""
    tightened_after_stop_deg: float = 0.0
    fall_cents: float = 0.0  # the deepest in any try whose probe was answered
    torques_nm: list[float] = field(default_factory=list)  # on the socket, at the end of each try
    is_complete: bool = False  # all that was planned has struck


class Onlooker:
    """At the moment of each of `kin`, it asks `branch` whether to go on as that run."""

    def __init__(
        self, plan: Plan, kin: Sequence[Plan], branch: Callable[[], bool], trace=None
    ) -> None:
        self.plan, self.story, self.has_seen_enough = plan, Story(), False
        self._kin, self._branch, self._trace = list(kin), branch, trace
        self._rounds = self._complaints = 0
        self._round_ends_at, self._is_in_blows = math.inf, False
        self._motor_s = self._motor_since_fault_s = 0.0
        self._placed = self._stopped_deg = None
        self._is_cut_off = self._is_unmuted = False
        self._true_cents: list[float] = []  # of the string under the socket, in this try

    def make_rig(self, options, settings, keys, channel, state_path=None) -> VirtualRig:
        options = dataclasses.replace(options, triggers=self.plan.triggers)
        self.rig, self._channel = VirtualRig(options, settings, keys, channel, state_path), channel
        self._loop, self._stopped_deg = asyncio.get_running_loop(), None
        self._loop.call_later(HUNG_S, self._give_up)
        self._tick()
        channel.watch(self._watch)
        channel.listen(self._overhear)
        return self.rig

    def take_truth(self) -> None:
        story, rig = self.story, self.rig
        story.struck, story.broken = rig.faults_struck, rig.broken_strings
        story.strings = rig.strings()
        story.is_complete = self._has_played_out

    def _tick(self) -> None:
        if self.has_seen_enough or not self._kin:
            return None
        self._loop.call_later(TICK_S, self._tick)
        if self.rig.motor_is_on:
            self._motor_s += TICK_S
            self._motor_since_fault_s += TICK_S * bool(self.rig.faults_struck)
        for plan in list(self._kin):
            if (self._motor_since_fault_s if plan.follows_fault else self._motor_s) > plan.after_s:
                self._kin.remove(plan)
                if self._branch():
                    return self._become(plan)
        return self._end_if(self._has_gone_deep)

    def _become(self, plan: Plan) -> None:
        self.plan, self._kin, self._rounds, self._complaints = plan, [], 0, 0
        self._is_cut_off = True
        if plan.interruption == "falls-silent" and plan.depth == "round":
            self._loop.call_later(SILENCE_S, self._round_ended)
        self.rig.fire(1 + INTERRUPTIONS.index(plan.interruption))

    def _give_up(self) -> None:
        self.story.hung = self.has_seen_enough = True
        raise Hung

    def _overhear(self, command: Command) -> None:
        if command is Command.READY:
            self._stopped_deg = None
        elif self._stopped_deg is None:
            self._stopped_deg = self.rig.shaft_deg

    def _watch(self, news) -> None:
        if self._trace:
            self._trace(self._loop.time(), news, self.rig)
        if isinstance(news, Turning | Meter | Turned):
            self._follow_string(news)
        if isinstance(news, Turning | CeilingRaised) and self._is_unmuted:
            self.story.unmuted_ceilings.append((news.note, news.ceiling_cents))
        if isinstance(news, Prompt):
            self._take_prompt(news)
        elif isinstance(news, Meter) and self.rig.strikes >= self._round_ends_at:
            self._round_ended()
        elif isinstance(news, Turning):
            self._stopped_deg = None
            if self._is_cut_off:  # as by a kill, which lets no try end
                self._round_ended()
        elif isinstance(news, Turned):
            self._try_ended()
        elif isinstance(news, Visited) and (news.note, news.string) == self._placed:
            self._end_if(self.plan.depth != "end" and not news.interrupted)

    def _follow_string(self, news: Turning | Meter | Turned) -> None:
        socket, pitches = self.rig.bench.socket, self._true_cents
        if isinstance(news, Turning):
            pitches.clear()
        if socket and not self.rig.string(socket).broken:
            pitches.append(self.rig.string(socket).cents)
        if isinstance(news, Turned) and news.answered and pitches:
            self.story.fall_cents = max(self.story.fall_cents, pitches[0] - min(pitches))

    def _take_prompt(self, prompt: Prompt) -> None:
        self._is_in_blows = prompt.tone is Tone.HARDER
        if self._is_in_blows:
            self._round_ends_at = self.rig.strikes + STRIKES_AFTER_PULL
        elif prompt.ask is Ask.PLACE:
            self._placed = self._placed or (prompt.key, prompt.string)
            self._is_unmuted = not prompt.mutes
        if prompt.problem:
            self.story.told.append(prompt.problem.value)
            self._complaints += self._has_played_out
            self._end_if(self._has_gone_deep)

    @property
    def _has_played_out(self) -> bool:
        return len(self.rig.faults_struck) == 1 + (self.plan.interruption != "none")

    @property
    def _has_gone_deep(self) -> bool:
        if self._kin or self.plan.depth not in ROUNDS:
            return False
        return self._rounds >= ROUNDS[self.plan.depth] or self._complaints >= MOST_COMPLAINTS

    def _round_ended(self) -> None:
        self._round_ends_at, self._is_cut_off = math.inf, False
        self._rounds += self._has_played_out
        self._end_if(self._has_gone_deep)

    def _try_ended(self) -> None:
        story, rig = self.story, self.rig
        socket = rig.bench.socket
        story.torques_nm.append(rig.string(socket).pin.torque_nm if socket else 0.0)
        if self._stopped_deg is not None:
            since_deg = rig.shaft_deg - self._stopped_deg
            story.tightened_after_stop_deg = max(story.tightened_after_stop_deg, since_deg)
        if self._round_ends_at < math.inf or not self._is_in_blows:
            self._round_ended()

    def _end_if(self, is_over: bool) -> None:
        if is_over and not self.has_seen_enough:
            self.has_seen_enough = True
            self._loop.call_soon(self._channel.send, Command.STOP)
