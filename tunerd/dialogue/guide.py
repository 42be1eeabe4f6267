"""Makes the operator's prompts, saying less once a thing has been said a few times."""

import dataclasses
from collections import defaultdict

from tunerd.config.piano import PianoSettings
from tunerd.dialogue import directions
from tunerd.dialogue.directions import Spot, Words
from tunerd.dialogue.prompts import Ask, Prompt, Tone
from tunerd.dialogue.rhythm import HARD_BEAT, Beat, beat_of, open_beat_of
from tunerd.notes import note_name
from tunerd.problems import Problem

TIMES_TAUGHT = 2  # a tone is explained on this many strings, once on each
SLOW_BEAT_S = 2.0
TONE_MEANINGS = {
    Tone.HARDER: f"That rising tone means: strike hard, {HARD_BEAT.words}.",
    Tone.SOFTER: "That falling tone means: strike moderately again.",
    Tone.DONE: "That chime means: stop striking.",
}
# The operator may be at another key, and a note's name would not bring them back.
DOUBTS_OF_KEY = (Problem.WRONG_KEY, Problem.FAR_FROM_NEIGHBOURS)


class Subject:
    """The string being worked on, or an open unison if `string` is None."""

    def __init__(
        self, piano: PianoSettings, key: int, string: int | None = None, *, muted: bool = True
    ) -> None:
        self.piano, self.key, self.string = piano, key, string
        self.name = note_name(key)
        self.mutes: tuple[int, ...] = ()
        if muted and string is not None:
            self.mute_others()

    @property
    def is_open(self) -> bool:
        """Other strings of the key ring with it."""
        return not self.mutes and self.piano.string_count(self.key) > 1

    @property
    def beat(self) -> Beat:
        return open_beat_of(self.key) if self.is_open else beat_of(self.key)

    def mute_others(self) -> None:
        numbers = range(1, self.piano.string_count(self.key) + 1)
        self.mutes = tuple(one for one in numbers if one != self.string)

    def spot(self, *, only_played: bool = False) -> Spot:
        return Spot(self.key, self.string, self.mutes, only_played)

    def prompt(self, ask: Ask, text: str, problem: Problem | None = None) -> Prompt:
        count = self.piano.string_count(self.key)
        return Prompt(ask, text, self.key, self.string, count, self.mutes, problem)


class Guide:
    """One for each run, as a resumed tuning may have a new operator."""

    def __init__(self, tool: str, *, ready_by_strike: bool, has_striker: bool) -> None:
        self.tool = tool
        self._ready_by_strike, self._has_striker = ready_by_strike, has_striker
        self._spots: list[Spot] = []
        self._has_lost_place = self._socket_stays = False
        self._taught_at: dict[str, set[int]] = defaultdict(set)  # by the count of spots so far
        self._told_beat: Beat | None = None
        self._is_striking = False
        self.news = ""  # goes in front of the next move, so that it is spoken

    @property
    def piano_is_clear(self) -> bool:
        """No tool and no mute has been asked for since they were last taken out."""
        return not self._spots or (self._spots[-1].only_played and not self._spots[-1].mutes)

    def add_news(self, text: str) -> None:
        self.news = f"{self.news} {text}".strip()

    def lose_place(self) -> None:
        """The operator was interrupted, so the next key is told from landmarks."""
        self._has_lost_place = True

    def place(self, subject: Subject, *, socket_stays: bool = False) -> Prompt:
        """A prompt is given once: it tells the way from the one before."""
        beat, is_taught = subject.beat, sum(not s.only_played for s in self._spots) > TIMES_TAUGHT
        is_routine = is_taught and beat == self._told_beat and not self._has_lost_place
        way, then, self._told_beat = self._way(subject, subject.spot()), self._then(subject), beat
        self._socket_stays = socket_stays
        if socket_stays:
            stay = f"Leave the {self.tool} where it is, to bring this string back."
            way, is_routine = Words(stay, stay), False
        words = Words(f"{way.text} {then}", way.speech if is_routine else f"{way.speech} {then}")
        prompt = self.move_on(subject.prompt(Ask.PLACE, words.text), words.speech)
        return dataclasses.replace(self._with_beat(subject, prompt), socket_stays=socket_stays)

    def play(self, subject: Subject, *, socket_stays: bool = False) -> Prompt:
        was_placed = bool(self._spots) and not self._spots[-1].only_played
        way = self._way(subject, subject.spot(only_played=True))
        tool = (
            f"Leave the {self.tool} where it is. "
            if socket_stays
            else f"Take the {self.tool} off. "
        )
        first = tool if was_placed else ""
        # With no wedge to move, few words would bring the note before the ear is ready for it.
        speech = way.text if self._is_striking and not subject.mutes else way.speech
        prompt = self.move_on(subject.prompt(Ask.PLAY, first + way.text), first + speech)
        return dataclasses.replace(prompt, socket_stays=socket_stays)

    def play_again(self, subject: Subject, play: Prompt, *, whole: bool = False) -> Prompt:
        """`whole`: the key was not heard, so the operator may have missed which it is."""
        where = directions.where_is(subject.piano, subject.key)
        brief = f"Play {where}, and hold it down." if whole else "Again."
        return dataclasses.replace(play, tone=None, brief=brief)

    def clear(self) -> Prompt:
        words = directions.take_everything_out(self.tool)
        self._spots += [spot._replace(mutes=(), only_played=True) for spot in self._spots[-1:]]
        ready = " Then press ready."
        prompt = self.move_on(Prompt(Ask.CLEAR, words.text + ready), words.speech + ready)
        self.lose_place()
        return prompt

    def paused(self, warning: str = "") -> Prompt:
        self._has_lost_place, self._is_striking = True, False
        return Prompt(Ask.PAUSED, f"Paused. The motor is off. {warning}Press ready to go on.")

    def check(self, subject: Subject, problem: Problem, text: str, *, placed: bool) -> Prompt:
        """`placed`: the tool is to be on the pin again when the operator says ready."""
        if not placed:
            self._has_lost_place, self._is_striking = True, False
            return subject.prompt(Ask.CHECK, f"{text} Then press ready, or skip.", problem)
        if self._spots[-1:] != [subject.spot()]:  # they have been sent to other strings since
            self.add_news(text)
            return dataclasses.replace(self.place(subject), problem=problem)
        self._is_striking = False
        if self._socket_stays:  # they took this pin for another, so its name would mislead them
            self.add_news(text)
            return dataclasses.replace(self.place(subject, socket_stays=True), problem=problem)
        way = directions.move(subject.piano, subject.spot(), [], self.tool).text
        key = f" The key is {directions.where_is(subject.piano, subject.key)}."
        then = f"Then press ready{'' if self._has_striker else ' and strike on'}, or skip."
        prompt = subject.prompt(Ask.CHECK, f"{text} {way} {then}", problem)
        brief = f"{text}{key * (problem in DOUBTS_OF_KEY)} {then}"
        return dataclasses.replace(self._with_beat(subject, prompt), brief=brief)

    def strike(self, subject: Subject, tone: Tone | None = None, *, aloud: bool = False) -> Prompt:
        """Steady strikes: hard ones after the tone HARDER, and medium ones otherwise."""
        is_hard = tone is Tone.HARDER
        beat = HARD_BEAT if is_hard else subject.beat
        is_only_played = bool(self._spots) and self._spots[-1].only_played
        if self._has_striker and not is_only_played:  # the striker goes where the socket does
            text = f"Working on {subject.name}. Keep quiet, and keep your hands clear."
            return dataclasses.replace(subject.prompt(Ask.HOLD, text), brief="")
        self._is_striking = True
        text = f"Keep striking {subject.name} {'hard' if is_hard else 'moderately'}, {beat.words}."
        return dataclasses.replace(
            subject.prompt(Ask.TEST_BLOW if is_hard else Ask.STRIKE, text),
            tone=tone,
            brief=text if aloud else self._meaning(tone),
            beat_s=beat.seconds,
        )

    def strike_slowly(self, subject: Subject, tone: Tone | None) -> Prompt:
        """The last reminder, with time for a note that sounds late or is cut off by the next."""
        prompt = self.strike(subject, tone, aloud=True)
        if prompt.beat_s is None:
            return prompt
        how = "hard" if tone is Tone.HARDER else "moderately"
        text = f"Strike {subject.name} {how}, but slowly: hold it down for two seconds each time."
        return dataclasses.replace(prompt, text=text, brief=text, beat_s=SLOW_BEAT_S)

    def move_on(self, prompt: Prompt, speech: str) -> Prompt:
        """Ends any striking with the tone, and puts any news first."""
        tone = Tone.DONE if self._is_striking else None
        news, self.news, self._is_striking = self.news, "", False
        brief = " ".join(filter(None, (self._meaning(tone), news, speech)))
        return dataclasses.replace(
            prompt, text=f"{news} {prompt.text}".strip(), tone=tone, brief=brief
        )

    def _way(self, subject: Subject, spot: Spot) -> Words:
        earlier, go = self._spots, ""
        if self._has_lost_place and earlier:
            go = f"Go to {directions.where_is(subject.piano, spot.key)}. "
            earlier = [*earlier, earlier[-1]._replace(key=spot.key, only_played=True)]
        way = directions.move(subject.piano, spot, earlier, self.tool)
        self._spots.append(spot)
        self._has_lost_place = False
        return Words(go + way.text, go + way.speech)

    def _then(self, subject: Subject) -> str:
        if self._has_striker:
            ready = "strike the key" if self._ready_by_strike else "press ready"
            return f"Put the striker over the key. Then {ready}."
        ready = "Then" if self._ready_by_strike else "Then press ready, and"
        return f"{ready} keep striking the key {subject.beat.words}."

    def _with_beat(self, subject: Subject, prompt: Prompt) -> Prompt:
        beat_s = None if self._has_striker else subject.beat.seconds
        return dataclasses.replace(prompt, beat_s=beat_s)

    def _meaning(self, tone: Tone | None) -> str:
        return TONE_MEANINGS[tone] if tone and self.teaches(tone) else ""

    def teaches(self, lesson: str) -> bool:
        """True once at each of the first few strings at which the lesson comes up."""
        taught_at, here = self._taught_at[lesson], len(self._spots)
        if here in taught_at or len(taught_at) >= TIMES_TAUGHT:
            return False
        taught_at.add(here)
        return True
