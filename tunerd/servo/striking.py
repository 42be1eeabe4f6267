"""Keeps one key being struck as the work needs, by the operator or by the striker."""

import asyncio
import math

from tunerd.devices.robot import Robot
from tunerd.devices.seams import BLOCK_S
from tunerd.dialogue.guide import Guide, Subject
from tunerd.dialogue.operator import Operator
from tunerd.dialogue.prompts import Prompt, Tone
from tunerd.dialogue.rhythm import HARD_BEAT, REACTION_S
from tunerd.servo.blow_count import BlowCount
from tunerd.servo.listener import Sound, StillNote, Struck
from tunerd.servo.watch import NoteWatch

PATIENCE_S = 3.0  # with no reading for this long, and some beats more, the operator is reminded
PATIENCE_BEATS = 2  # words take longer than waiting out one strike that the ear has missed
MUTING_S = 10.0  # more, while they find a key and place its mutes
REMINDERS = 2
OWN_PACE = 1.6  # an operator's beat is within this factor of the one asked for
TAKING_UP_S = 0.5  # a socket at rest takes at least this long to move a string far
STRIKER_MEDIUM = 0.5  # of the solenoid's full force
STRIKER_HARD = 1.0


class Striking:
    """One for a visit to a key. The loop calls `keep_up` at every step."""

    def __init__(
        self, subject: Subject, operator: Operator, guide: Guide, blow_count: BlowCount
    ) -> None:
        self.subject, self._operator, self._guide = subject, operator, guide
        self.watch, self.blow_count = NoteWatch(subject.key), blow_count
        blow_count.new_string()
        self._test_blows_s: list[float] = []  # since the force was last changed
        self.strikes = 0
        self._struck_s = (-math.inf, -math.inf)  # the last two
        self.is_hard = False
        self.asked_s = -math.inf  # when the force was last changed
        self.to_say: Prompt | None = None  # the loop has it spoken once the motor is at rest
        self._now = asyncio.get_running_loop().time
        self._striker: Robot | None = None
        self._single: Prompt | None = None  # with this, one strike is asked for at a time
        self._due_s = self._next_strike_s = math.inf
        self._reminders = 0
        self._is_patient = True

    def begin(self, striker: Robot | None = None) -> None:
        """The operator has said ready, and strikes steadily from now on unless the striker does."""
        self._restart(striker, None)
        self._operator.signal(self._guide.strike(self.subject))

    def begin_single(self, play: Prompt) -> None:
        self._restart(None, play)
        self.to_say = play

    def begin_at_leisure(self) -> None:
        """The operator strikes when they like, and is not reminded."""
        self._restart(None, None)
        self._is_patient = True

    def _restart(self, striker: Robot | None, single: Prompt | None) -> None:
        self._striker, self._single, self._next_strike_s = striker, single, self._now()
        self.is_hard, self.to_say, self._reminders = False, None, 0
        self._is_patient = False
        self.watch.begin_try()
        self.said()

    def again(self, *, whole: bool = False) -> None:
        """Another strike is wanted. In a steady rhythm it comes unasked."""
        if self._single:
            self.to_say = self._guide.play_again(self.subject, self._single, whole=whole)

    def ask(self, *, hard: bool) -> None:
        if hard == self.is_hard:
            return
        self.is_hard, self.asked_s, self._test_blows_s = hard, self._now(), []
        if self._striker:
            self._next_strike_s = self._now() if hard else self._next_strike_s
            return
        self._single = None
        prompt = self._guide.strike(self.subject, Tone.HARDER if hard else Tone.SOFTER)
        if prompt.speech:
            self.to_say = prompt
        else:
            self.to_say = None  # words that still wait are of the other force
            self._operator.signal(prompt)

    @property
    def may_be_hard(self) -> bool:
        """A test blow may still come, and would find the string on the move."""
        is_reacting = (
            self._striker is None and self._now() - self.asked_s < REACTION_S[1] - TAKING_UP_S
        )
        return self.is_hard or is_reacting

    @property
    def next_strike_s(self) -> float:
        """When it is due, going by this operator's last two."""
        asked_s, (before_s, last_s) = self._beat_s, self._struck_s
        # The ear may miss a strike, or imagine one, and that says nothing of the operator's beat.
        is_likely = 1 / OWN_PACE < (last_s - before_s) / asked_s < OWN_PACE
        is_steady = is_likely and before_s > self.asked_s + REACTION_S[1]
        return last_s + ((last_s - before_s + asked_s) / 2 if is_steady else asked_s)

    @property
    def _beat_s(self) -> float:
        return (HARD_BEAT if self.is_hard else self.subject.beat).seconds

    def was_test_blow(self, note: StillNote) -> bool:
        return any(abs(t - note.struck_s) < BLOCK_S for t in self._test_blows_s)

    def hear(self, sound: Sound) -> bool:
        """True for a clear reading of the string. Raises Trouble."""
        if isinstance(sound, Struck):
            self.strikes, self._struck_s = self.strikes + 1, (self._struck_s[1], sound.t)
            since_s = math.inf if self._striker else sound.t - self.asked_s
            if self.blow_count.is_test_blow(
                sound.strike, asked_hard=self.is_hard, since_asked_s=since_s
            ):
                self._test_blows_s.append(sound.t)
        if is_clear := self.watch.hear(sound):
            self._reminders = 0
            self._wait_anew()
        return is_clear

    def said(self) -> None:
        """The words are over, and the operator's time to answer begins."""
        self._wait_anew()
        if self._single and not self._reminders:
            self._due_s += MUTING_S

    def _wait_anew(self) -> None:
        self._due_s = self._now() + PATIENCE_S + PATIENCE_BEATS * self._beat_s

    def keep_up(self) -> None:
        """Raises Trouble once reminders have brought nothing."""
        now = self._now()
        if self._striker and now >= self._next_strike_s:
            self._striker.strike(STRIKER_HARD if self.is_hard else STRIKER_MEDIUM)
            self._next_strike_s = now + self._beat_s
        if now < self._due_s or self.to_say or self._is_patient:
            return
        if self._reminders >= REMINDERS:
            raise self.watch.why_unheard()
        self._reminders += 1
        tone = Tone.HARDER if self.is_hard else None
        if self._single:
            self.to_say = self._guide.play_again(self.subject, self._single, whole=True)
        elif self._reminders < REMINDERS:
            self.to_say = self._guide.strike(self.subject, tone, aloud=True)
        else:
            self.to_say = self._guide.strike_slowly(self.subject, tone)
