"""How each round on one pin is to go, from what the last one did.

A pin is one of two kinds. One *holds*: its string stays where a pull leaves it, so it is landed on
its aim from below. The other *falls back* as it untwists. It is pulled past its aim, and test
blows bring it down while the socket leans on it. Friction repeats itself, so one round tells.
"""

from typing import NamedTuple

from tunerd.control.approach import shaken_cents
from tunerd.control.pin import Pin

FALLS_DEG = 0.035  # a string falls back if it loses this much of a turn,
FALLS_CENTS = 1.0  # and this much in the bass
SHARP_DEG = 0.25  # such a string should settle this far above its aim before it is eased down,
SHARP_CENTS = 1.0  # and this much more
# The wire at a pin that holds is left tighter than the wire that sounds, and would lift it later.
# Turning back to just short of where the pitch would fall evens the two out.
LEAN_SHORT_DEG = 0.7
LEAN_CHANGE_DEG = 0.3
LEAST_SHORT_DEG = 0.3
RUNS_ON_DEG = 0.025
RUNS_ON_CENTS = 1.0
REPEATED_SHARE = 0.85  # of a landed string's last shift is allowed for; the rest may be chance
AT_TOP_SHAKES = 0.6  # a pull that ends this near the highest pitch could have gone no further
HOPELESS_CENTS = 3.0  # from there, a string that settles this far short will not get there by luck
DEEPER_DEG = 0.05  # a pin that turns in jumps has only some pitches to offer after the same dip
JUMP_CENTS = 1.5  # a landing that ends this far past its goal has jumped
JUMPY_LANDINGS = 2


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
        self._twist_deg = 0.0
        self._wanted: Pull | None = None  # with no regard to the highest pitch
        self._top_cents = self._settled_cents = 0.0  # of the last round
        self._left_cents = 0.0  # after any easing
        self._has_run_on = self._has_fallen = False
        self._rounds = self._short_tops = self._jumps = 0

    def pull(self) -> Pull:
        """Until a round is over, it goes by this piano's pins that twisted as much as this one."""
        if not self._rounds:
            pin, self._twist_deg = self._pin, self._pin.twist_deg
            fall_cents = pin.prior.spring_back_deg(self._twist_deg) * pin.gain_cents_per_deg
            self._wanted = self._first_pull(fall_cents)
        assert self._wanted
        return self._wanted._replace(top_cents=min(self._wanted.top_cents, self.highest_cents))

    def rough_top_cents(self) -> float:
        """For a pull with no test blows after it."""
        pin = self._pin
        fall_cents = pin.prior.spring_back_deg(pin.twist_deg) * pin.gain_cents_per_deg
        return min(self._aim_cents + max(fall_cents, 0.0), self.highest_cents)

    @property
    def begins_with_dip(self) -> bool:
        """A landing needs a run-up, and a string that is sharp needs its pin turned back."""
        return not self._rounds or self.pull().lands or self._left_cents > self._aim_cents

    @property
    def bottom_deg(self) -> float:
        """A string that was left sharp needs a deeper dip, or its pin might stay where it is."""
        assert self._pin.bottom
        sharp_cents = max(0.0, self._left_cents - self._aim_cents)
        return self._pin.bottom.angle_deg - sharp_cents / self._pin.gain_cents_per_deg - DEEPER_DEG

    def add(self, pull: Pull, top_cents: float, settled_cents: float) -> None:
        """The pull reached one pitch, and after test blows the string stood at the other."""
        self._top_cents, self._settled_cents = top_cents, settled_cents
        self._left_cents = settled_cents
        self._rounds += 1
        lean_cents = 0.1 * self._pin.gain_cents_per_deg * (pull.lean_short_deg is not None)
        self._has_fallen |= not self._has_run_on and self._falls(top_cents - settled_cents - lean_cents)
        self._jumps += pull.lands and top_cents > pull.top_cents + JUMP_CENTS
        self._short_tops += self._was_short_at_top
        self._wanted = self._next_pull(top_cents - settled_cents, pull)

    def eased_to(self, cents: float) -> None:
        self._left_cents = cents

    @property
    def can_ease(self) -> bool:
        """A wire that holds would stand a long lean, and then slip too far."""
        is_ready = self._has_fallen or self._jumps > 2
        return self._sets_pin and is_ready and self._settled_cents > self._aim_cents

    @property
    def spring_back_cents(self) -> float | None:
        """The last fall, if it is more than the ceiling leaves room to make up."""
        fall_cents = self._top_cents - self._settled_cents
        is_more = self._wanted and self._wanted.top_cents > self.highest_cents
        return fall_cents if is_more and self._falls(fall_cents) else None

    @property
    def is_capped(self) -> bool:
        """The string has just been pulled as high as it may go, and will not come any nearer."""
        is_hopeless = self._settled_cents < self._aim_cents - HOPELESS_CENTS
        return self._was_short_at_top and (self._short_tops > 2 or is_hopeless)

    @property
    def is_jumpy(self) -> bool:
        return self._jumps >= JUMPY_LANDINGS

    def learnt(self) -> dict[str, float]:
        learnt, fall_cents = self._pin.learnt(), self._top_cents - self._settled_cents
        if learnt and self._rounds:
            learnt["twist_deg"] = round(self._twist_deg, 3)
            learnt["spring_back_deg"] = round(fall_cents / self._pin.gain_cents_per_deg, 3)
        return learnt

    @property
    def _was_short_at_top(self) -> bool:
        at_top = self._top_cents > self.highest_cents - AT_TOP_SHAKES * shaken_cents(self._pin)
        return bool(self._rounds) and at_top and self._settled_cents < self._aim_cents

    def _falls(self, fall_cents: float) -> bool:
        return fall_cents > max(FALLS_CENTS, FALLS_DEG * self._pin.gain_cents_per_deg)

    def _first_pull(self, fall_cents: float) -> Pull:
        """`fall_cents` is only expected."""
        if self._sets_pin and self._falls(fall_cents):
            return self._past_aim(fall_cents)
        gain = self._pin.gain_cents_per_deg
        if self._sets_pin and self._twist_deg < 0.2 and 18 < gain < 45:
            return Pull(self._aim_cents, True, LEAN_SHORT_DEG)
        return Pull(self._aim_cents + fall_cents, lands=True)

    def _next_pull(self, fall_cents: float, last: Pull) -> Pull:
        short_deg = last.lean_short_deg
        if not self._sets_pin:
            return Pull(self._aim_cents + fall_cents, lands=True)
        if self._has_fallen:
            return self._past_aim(max(fall_cents, 0.0))
        if -fall_cents > max(RUNS_ON_CENTS, RUNS_ON_DEG * self._pin.gain_cents_per_deg):
            self._has_run_on = True
            short_deg = LEAN_SHORT_DEG if short_deg is None else short_deg - LEAN_CHANGE_DEG
            return Pull(self._aim_cents, True, max(short_deg, LEAST_SHORT_DEG))
        if not self._falls(fall_cents):
            return Pull(self._aim_cents + REPEATED_SHARE * fall_cents, True, short_deg)
        if short_deg is not None and self._has_run_on:
            return Pull(self._aim_cents, True, short_deg + LEAN_CHANGE_DEG)
        return Pull(self._aim_cents, lands=True)

    def _past_aim(self, fall_cents: float) -> Pull:
        sharp_cents = SHARP_CENTS + SHARP_DEG * self._pin.gain_cents_per_deg
        return Pull(self._aim_cents + fall_cents + sharp_cents, lands=False)
