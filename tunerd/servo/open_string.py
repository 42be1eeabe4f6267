"""Work on one string while the others of its key ring too."""

from collections.abc import Sequence

from tunerd.control.sample import Sample
from tunerd.dialogue.rhythm import REACTION_S
from tunerd.ear.estimate import Estimate
from tunerd.ear.note import window_s
from tunerd.ear.unison.apart import Rest, string_apart
from tunerd.ear.unison.follower import Follower
from tunerd.ear.unison.match import locate
from tunerd.ear.unison.ringing import moved_to
from tunerd.ear.unison.templates import Templates
from tunerd.ear.unison.whole import WholeUnison
from tunerd.servo.listener import Struck
from tunerd.servo.loop import Loop
from tunerd.servo.measuring import next_note
from tunerd.servo.strokes import Strokes

WIDEST_CENTS = 60.0  # a unison spread any wider does not fit between the partials of a low key
DEEPER_CENTS = 7.0  # than the probe of a muted string, to stand clear of the others
UNHEARD_CENTS = 12.0  # a string is not seen until it is this far under the others
SETTLING_BLOWS = 4
LISTENED_STRIKES = 2
LEAST_EXPLAINED = 0.25  # of a typical partial; with less, the sound was not the key's strings
TEMPLATE_STRIKES = 2
TEMPLATE_WAIT_S = 12.0  # several beats
SURE_SHARE = 0.65  # of the tolerance; a vaguer verdict is too often off by all of it
LOOKS_S = (0.15, 0.35, 0.55)  # after a strike, for a string that stands far from the rest


class NeedsMute(Exception):
    """The ear cannot tell this string from the others of its key. The motor is at rest."""


def hear_whole(loop: Loop, b_hint: float) -> WholeUnison:
    """From now until the listener attends anew, each measurement is of all the key's strings."""
    assert loop.striking
    subject, listener = loop.striking.subject, loop.listener
    count = subject.piano.string_count(subject.key)
    listener.open_ear = whole = WholeUnison(listener.rate_hz, subject.key, count, b_hint)
    return whole


async def settle_unison(loop: Loop) -> None:
    """Test blows move strings that nobody has turned. They are to do that before any is learnt."""
    striking, blows = loop.striking, 0
    assert striking
    while not any(isinstance(sound, Sample) for sound in await loop.step()):
        pass  # for a medium strike to judge the blows by, and of the right key
    striking.ask(hard=True)
    while blows < SETTLING_BLOWS:
        struck = (sound for sound in await loop.step() if isinstance(sound, Struck))
        blows += sum(one.t > striking.asked_s + REACTION_S[0] for one in struck)
    striking.ask(hard=False)
    while striking.may_be_hard:
        await loop.step()


class OpenString:
    """One try. Which of the key's strings the socket holds is not known until the probe."""

    def __init__(self, loop: Loop, b_hint: float) -> None:
        self._loop, self._whole = loop, hear_whole(loop, b_hint)
        self.rest: Rest | None = None
        self._follower: Follower | None = None
        self._first_templates: Templates | None = None

    async def listen(self, known_cents: Sequence[float]) -> Estimate:
        """The key's lowest string. Others were left at `known_cents`. Raises NeedsMute."""
        for _ in range(LISTENED_STRIKES):
            heard, unison = (await next_note(self._loop)).estimate, self._whole.unison
            if unison and unison.explained >= LEAST_EXPLAINED:
                break
        else:
            raise NeedsMute
        pitches, rate_hz = unison.strings_cents, self._loop.listener.rate_hz
        self.rest = rest = Rest(
            heard.key, pitches[0], max(*pitches, *known_cents, pitches[0]), heard.b
        )
        # A string that stood apart all along would pass for one that has answered the probe.
        if rest.highest_cents - rest.lowest_cents > WIDEST_CENTS or self._has_stray(rest):
            raise NeedsMute
        self._loop.listener.open_ear = self._follower = Follower(rate_hz, rest)
        return moved_to(heard, rest.lowest_cents, heard.sigma_cents, heard.b)

    def _has_stray(self, rest: Rest) -> bool:
        rate_hz, samples = self._loop.listener.rate_hz, self._whole.samples
        length = round(max(LOOKS_S[1], 2 * window_s(rest.key)) * rate_hz)
        parts = ((at_s, samples[round(at_s * rate_hz) :][:length]) for at_s in LOOKS_S)
        seen = [
            string_apart(part, rate_hz, rest, at_s)
            for at_s, part in parts
            if 2 * len(part) > length
        ]
        return 2 * sum(one is not None and one.cents is not None for one in seen) > len(seen)

    async def probe(self, strokes: Strokes, aim_cents: float) -> None:
        """Let the string down clear of the others, and learn its sound there. Raises NeedsMute."""
        assert self._follower and self.rest
        await strokes.probe(
            self.rest.lowest_cents - DEEPER_CENTS, aim_cents, unheard_cents=UNHEARD_CENTS
        )
        await self._await_templates(self._follower, strokes)

    def vouch_for(self, sigma_cents: float, tolerance_cents: float) -> None:
        """Raises NeedsMute for a vague verdict, or one made after the other strings had moved."""
        assert self._follower
        if self._follower.is_stale or sigma_cents > SURE_SHARE * tolerance_cents:
            raise NeedsMute

    async def after_dip(self, strokes: Strokes) -> None:
        """If test blows have moved the other strings, learn them anew. Raises NeedsMute."""
        if self._follower and self._follower.is_stale:
            await self._await_templates(self._follower, strokes)

    async def _await_templates(self, follower: Follower, strokes: Strokes) -> None:
        follower.take_templates()
        give_up_s = self._loop.now() + TEMPLATE_WAIT_S
        while follower.templates is None:
            if follower.failures >= TEMPLATE_STRIKES or self._loop.now() > give_up_s:
                raise NeedsMute
            await self._loop.step()
        self._first_templates = self._first_templates or follower.templates
        await strokes.listen()

    def as_found(self) -> Estimate | None:
        """The string that answered, as it stood in the first strike. None if that is not known."""
        templates, rest = self._first_templates, self.rest
        if not (templates and rest):
            return None
        rate_hz, alone = self._loop.listener.rate_hz, templates.alone
        samples = self._whole.samples[: int(templates.times_s[-1] * rate_hz)]
        found = locate(samples, rate_hz, templates, rest.lowest_cents, since_strike_s=0.0)
        if found is None:
            return None
        b = alone.b * 2 ** ((alone.cents - found.cents) / 600)
        return moved_to(alone, found.cents, found.sigma_cents, b)
