"""How each round on one pin is to go, from what the last one did.

A pin is one of two kinds. One *holds*: its string stays where a pull leaves it, so it is landed on
its aim from below. The other *falls back* as it untwists. It is pulled past its aim, and test
blows bring it down while the socket leans on it. Friction repeats itself, so one round tells,
but a later one can overrule it: a pin that holds must not be pulled far past its aim again.
"""

from typing import NamedTuple

from tunerd.control.approach import shaken_cents
from tunerd.control.experience import FELL_CENTS
from tunerd.control.pin import Pin

# A string has moved under test blows if it gains or loses this much of a turn, and this much in
# the bass. Less may be only the ear's doing.
MOVED_DEG = 0.04
MOVED_CENTS = 1.2
SHARP_DEG = 0.33  # one that falls back should settle this far above its aim before it is eased,
SHARP_CENTS = 1.0  # and this much more
# The wire at a pin that holds is left tighter than the wire that sounds, and may lift it later.
# Turning back to just short of where the pitch would fall evens the two out.
LEAN_SHORT_DEG = 0.75
LEAN_CHANGE_DEG = 0.25
SHORT_DEG = (0.3, 1.5)  # least and most; a lighter lean than that is to blame for no fall
LEAN_GAIN_SHARE = 0.33  # of its gain, which a pin gives under a lean that only twists it
MOST_REBOUND_DEG = 0.35  # a longer lean would not make up for more
REPEATED_SHARE = 0.8  # of a landed string's last shift is allowed for; the rest may be chance
AT_TOP_SHAKES = 0.7  # a pull that ends this near the highest pitch could have gone no further
PAST_TOP_SHAKES = 0.5  # few pulls that do not land end further past their top than this
RUN_ON_SHAKES = 2.0  # about the furthest that strikes and blows lift a string after its pull
SCANT_CENTS = 4.0  # a string that is to be eased should settle at least this far above its aim
GAINING_CENTS = 0.7  # another such pull is worth making if the last one gained this much
DEEPER_DEG = 0.05  # a pin that turns in jumps has only some pitches to offer after the same dip
OVERRUN_CENTS = 0.8  # small steps that end this far past their goal were too bold
# A landing is repeated to this much less, as two like pulls differ by chance, and as much
# less again for each overrun.
UNDER_DEG = 0.045
JUMPY_OVERRUNS = 3


class Pull(NamedTuple):
    """What is to be done from the bottom of a dip."""

    top_cents: float  # under load
    lands: bool  # exactly there; else it is only brought near, to be eased down
    lean_short_deg: float | None = None  # of the end of the dead travel; None for no lean


class Plan:
    """Unless it `sets_pin`, every pull lands, and only allows for the last one's shift."""

    def __init__(self, pin: Pin, aim_cents: float, highest_cents: float, *, sets_pin: bool) -> None:
        self._pin, self._aim_cents, self._sets_pin = pin, aim_cents, sets_pin
        self.highest_cents = highest_cents
        self.rebound_cents = 0.0  # of a wire that slides so freely that it follows a lean back up
        self._twist_deg = 0.0
        self._wanted: Pull | None = None  # after a round, with no regard to the highest pitch
        self._top_cents = self._settled_cents = aim_cents  # of the last round
        self._landed_deg: float | None = None
        own_fall_cents = (pin.prior.own_spring_back_deg or 0.0) * pin.gain_cents_per_deg
        self._earlier_fall_cents = own_fall_cents  # in the last visit, and since
        self._most_fall_cents = 0.0  # in this try
        self._falls_back = sets_pin and own_fall_cents > FELL_CENTS
        self._run_on_cents = 0.0  # the most that the blows have raised the string
        self._needs_lean = own_fall_cents < -self._moved_cents  # as this very string has run on
        self._short_deg = pin.prior.own_lean_short_deg or LEAN_SHORT_DEG  # of its next lean
        self._overruns = 0
        self._short_cents: list[float] = []  # of the aim, after each pull to the highest pitch

    @property
    def is_known(self) -> bool:
        """A round is over. Until then, `pull` needs to have heard the string rise."""
        return self._wanted is not None

    def pull(self) -> Pull:
        """Until a round is over, it goes by this piano's pins that twisted as much as this one."""
        wanted = self._wanted
        pull = self._fitted(wanted) if wanted else self._first_pull(self._expected_fall_cents())
        return pull._replace(top_cents=min(pull.top_cents, self._highest_top_cents(pull.lands)))

    def rough_top_cents(self) -> float:
        """For a pull with no test blows after it."""
        pin = self._pin
        fall_cents = pin.prior.spring_back_deg(pin.twist_deg) * pin.gain_cents_per_deg
        return min(self._aim_cents + max(fall_cents, 0.0), self.highest_cents)

    @property
    def landing_deg(self) -> float | None:
        """Where the small steps are to begin, if the last round landed too."""
        pull = self.pull()
        if self._landed_deg is None or not pull.lands:
            return None
        higher_deg = (pull.top_cents - self._top_cents) / self._pin.gain_cents_per_deg
        return self._landed_deg + higher_deg - UNDER_DEG * (1 + self._overruns)

    @property
    def deeper_deg(self) -> float:
        """By which the next dip should pass the last."""
        return DEEPER_DEG * self.is_jumpy

    def add(self, pull: Pull, top_cents: float, settled_cents: float) -> None:
        """The pull reached one pitch, and after test blows the string stood at the other."""
        self._top_cents, self._settled_cents = top_cents, settled_cents
        self._landed_deg = self._pin.top_deg if pull.lands else None
        self._overruns += pull.lands and top_cents > pull.top_cents + OVERRUN_CENTS
        if self._was_short_at_top:
            self._short_cents.append(self._aim_cents - settled_cents)
        self._most_fall_cents = max(self._most_fall_cents, self._fall_cents)
        self._wanted = self._next_pull(pull)

    def eased_to(self, leant_cents: float, cents: float) -> None:
        """The string stood at one pitch under the lean, and at the other once that was off."""
        rise_cents = cents - leant_cents
        self.rebound_cents = rise_cents * (rise_cents > FELL_CENTS)
        if rise_cents > MOST_REBOUND_DEG * self._pin.gain_cents_per_deg:
            # A lean only twists this pin, or the string cannot be heard under one. So it is landed.
            self._sets_pin = self._falls_back = False
            self._wanted = self._landing(self._fall_cents)
        self._overruns += cents < self._aim_cents - OVERRUN_CENTS

    @property
    def is_on_the_verge(self) -> bool:
        """The blows have just let the string fall, so a harder one would let it fall further.

        That is so however near its aim it stopped, and a higher pull would put it right.
        """
        has_room = self._top_cents < self.highest_cents - SCANT_CENTS
        return self._falls_back and self._fall_cents > FELL_CENTS and has_room

    @property
    def can_ease(self) -> bool:
        """A wire that holds would stand a long lean, and then slip too far."""
        return self._falls_back and self._settled_cents > self._aim_cents

    @property
    def spring_back_cents(self) -> float | None:
        """This pin's last fall, if it is more than the ceiling leaves room to make up."""
        fall_cents = self._own_fall_cents
        is_more = (self._wanted or self._past_aim(fall_cents)).top_cents > self.highest_cents
        return fall_cents if is_more and fall_cents > self._moved_cents else None

    @property
    def is_at_limit(self) -> bool:
        """The next pull goes as high as it may, so the whole tolerance will have to do."""
        return self.is_known and self.pull().top_cents >= self.highest_cents and self.pull().lands

    @property
    def is_capped(self) -> bool:
        """The string has just been pulled as high as it may go, and will not come any nearer."""
        shorts = self._short_cents
        is_gaining = len(shorts) < 2 or shorts[-1] < shorts[-2] - GAINING_CENTS
        return self._was_short_at_top and not is_gaining

    @property
    def is_jumpy(self) -> bool:
        return self._overruns >= JUMPY_OVERRUNS

    def learnt(self) -> dict[str, float]:
        learnt = self._pin.learnt()
        if learnt and self._wanted:
            learnt["twist_deg"] = round(self._twist_deg, 3)
            learnt["lean_short_deg"] = round(self._short_deg, 3)
            gain = self._pin.gain_cents_per_deg
            learnt["spring_back_deg"] = round(self._fall_to_remember_cents / gain, 3)
        return learnt

    @property
    def _fall_to_remember_cents(self) -> float:
        if not self._falls_back:
            # The last round of a pin that was leant on shows the lean, and not the pin.
            return -self._run_on_cents or self._fall_cents
        if self._most_fall_cents > self._moved_cents:
            return self._most_fall_cents
        return max(self._most_fall_cents, self._earlier_fall_cents)  # it may yet slip, as before

    @property
    def _fall_cents(self) -> float:
        return self._top_cents - self._settled_cents

    @property
    def _own_fall_cents(self) -> float:
        """After this very pin's last pull, be that in an earlier visit."""
        cents = self._fall_cents if self._wanted else self._earlier_fall_cents * self._falls_back
        return max(cents, 0.0)

    def _highest_top_cents(self, lands: bool) -> float:
        """A pull that does not land is ended by strikes, and a hard one lifts it past its top."""
        return self.highest_cents - (0.0 if lands else PAST_TOP_SHAKES * shaken_cents(self._pin))

    def _fitted(self, pull: Pull) -> Pull:
        """One that does not land stops short of its top. If that is too low, it has to land."""
        top_cents = self.highest_cents - AT_TOP_SHAKES * shaken_cents(self._pin)
        least_cents = self._own_fall_cents + SCANT_CENTS
        if pull.lands or top_cents >= self._aim_cents + least_cents:
            return pull
        return self._landing(least_cents + self._moved_cents)

    @property
    def _moved_cents(self) -> float:
        return max(MOVED_CENTS, MOVED_DEG * self._pin.gain_cents_per_deg)

    @property
    def _was_short_at_top(self) -> bool:
        at_top = self._top_cents > self.highest_cents - AT_TOP_SHAKES * shaken_cents(self._pin)
        return at_top and self._settled_cents < self._aim_cents

    def _expected_fall_cents(self) -> float:
        pin, self._twist_deg = self._pin, self._pin.twist_deg
        return pin.prior.spring_back_of_kind_deg(self._twist_deg) * pin.gain_cents_per_deg

    def _first_pull(self, fall_cents: float) -> Pull:
        """`fall_cents` is only expected, so room is left for the string to run on instead.

        The further this very pin has let it fall before, the less room that takes.
        """
        pull = self._landing(fall_cents)
        if self._falls_back or (self._sets_pin and fall_cents > FELL_CENTS):
            pull = self._fitted(self._past_aim(fall_cents))
        elif self._sets_pin and fall_cents < -self._moved_cents:
            pull = self._landing(0.0, self._short_deg)
        room_cents = RUN_ON_SHAKES * shaken_cents(self._pin) - max(self._earlier_fall_cents, 0.0)
        most_cents = self.highest_cents - max(room_cents, 0.0)
        if pull.top_cents > self._aim_cents and most_cents < self._aim_cents + SCANT_CENTS:
            return self._landing(0.0)
        return pull._replace(top_cents=min(pull.top_cents, max(most_cents, self._aim_cents)))

    def _next_pull(self, last: Pull) -> Pull:
        fall_cents, short_deg = self._fall_cents, last.lean_short_deg
        if not self._sets_pin:
            return self._landing(fall_cents)
        if fall_cents > (FELL_CENTS if last.lands and short_deg is None else self._moved_cents):
            if short_deg is not None:  # the lean is to blame, and may not have been needed at all
                shorter_deg = fall_cents / (LEAN_GAIN_SHARE * self._pin.gain_cents_per_deg)
                self._short_deg = min(short_deg + LEAN_CHANGE_DEG + shorter_deg, SHORT_DEG[1])
                self._needs_lean &= short_deg < SHORT_DEG[1]
                return self._landing(0.0, self._short_deg if self._needs_lean else None)
            self._falls_back = True
        elif fall_cents < -self._moved_cents:
            self._falls_back = False
        if self._falls_back:
            return self._past_aim(max(fall_cents, 0.0))
        if not last.lands and fall_cents > -2 * self._moved_cents:  # its top is known only roughly
            return self._landing(0.0)
        if fall_cents < -self._moved_cents:
            self._run_on_cents, self._needs_lean = max(self._run_on_cents, -fall_cents), True
            if short_deg is not None:
                self._short_deg = max(short_deg - LEAN_CHANGE_DEG, SHORT_DEG[0])
            return self._landing((1 - REPEATED_SHARE) * fall_cents, self._short_deg)
        return self._landing(REPEATED_SHARE * fall_cents, short_deg)

    def _landing(self, fall_cents: float, lean_short_deg: float | None = None) -> Pull:
        return Pull(self._aim_cents + fall_cents, True, lean_short_deg)

    def _past_aim(self, fall_cents: float) -> Pull:
        sharp_cents = SHARP_CENTS + SHARP_DEG * self._pin.gain_cents_per_deg
        return Pull(self._aim_cents + fall_cents + sharp_cents, lands=False)
