"""The last few cents: one small step of the socket between two strikes, again and again.

A strike shakes a loaded wire on over its bearings, and a harder one shakes it further. So here the
motor only adds load, and the strikes move the string. The ear hears every one with the motor still.
A soft strike may leave a step unspent for the next, so each step asks for part of what is left.
"""

from typing import NamedTuple

MOVED_CENTS = 0.6  # a smaller change between two strikes may be only the ear's
IDLE_GROWTH = 1.25  # of the step, for each strike in a row that moved nothing
MOST_STRIKES = 24
CAREFUL_GAIN = 40.0  # in cents a degree. The lower the gain, the less a strike can overshoot


class Pace(NamedTuple):
    """Each share is of what is left to go, and is what one step asks for."""

    way: int  # 1 to tighten, -1 to loosen
    slope_share: float  # of the pin's gain, until the string is heard to answer more steeply
    first_share: float  # until the string has begun to move
    moving_share: float  # after a strike that moved it
    idle_share: float  # after one that did not
    unspent_share: float  # of that move, which the next strike may add with no step at all
    longest_deg: float
    boldest: float  # the most by which steps grow where the gain is low


# Up, under medium strikes, the pin turns with the socket.
UP = Pace(1, 1.0, 0.55, 0.5, 0.35, 0.45, 0.15, 1.15)
# Down, under test blows, it is only twisted at first.
DOWN = Pace(-1, 0.33, 0.9, 0.5, 0.22, 0.17, 0.6, 1.5)
# With no second chance, no step counts on the twist to soften it.
DOWN_FOR_GOOD = Pace(-1, 1.0, 0.4, 0.3, 0.15, 0.3, 0.25, 1.0)


class Nudging:
    def __init__(
        self,
        pace: Pace,
        from_cents: float,
        goal_cents: float,
        near_cents: float,
        gain_cents_per_deg: float,
        care: float = 1.0,
    ) -> None:
        self._pace, self._goal_cents, self._near_cents = pace, goal_cents, near_cents
        self._least_slope = self._slope = pace.slope_share * gain_cents_per_deg
        self._most_slope = 1.5 * gain_cents_per_deg
        self._boldness = (
            min(max((CAREFUL_GAIN / gain_cents_per_deg) ** 0.5, 0.8), pace.boldest) / care
        )
        self._before_cents = from_cents
        self._strikes = self._idle_strikes = 0
        self._stepped_deg: float | None = None  # since the string last moved

    def step_deg(self, cents: float) -> float | None:
        """The next step, given the pitch after a strike. None when it is over."""
        pace, before_cents, self._before_cents = self._pace, self._before_cents, cents
        left_cents = pace.way * (self._goal_cents - cents)
        self._strikes += 1
        if left_cents <= self._near_cents or self._strikes > MOST_STRIKES:
            return None
        moved_cents = pace.way * (cents - before_cents)
        if moved_cents > MOVED_CENTS:
            self._learn_slope(moved_cents)
            step_cents = pace.moving_share * left_cents - pace.unspent_share * moved_cents
        else:
            share = pace.first_share if self._stepped_deg is None else pace.idle_share
            step_cents = share * left_cents * IDLE_GROWTH**self._idle_strikes
            self._idle_strikes += 1
        step_deg = self._boldness * min(max(step_cents, 0.0) / self._slope, pace.longest_deg)
        if self._stepped_deg is not None:
            self._stepped_deg += step_deg
        return pace.way * step_deg

    def _learn_slope(self, moved_cents: float) -> None:
        if self._stepped_deg:
            heard = min(max(moved_cents / self._stepped_deg, self._least_slope), self._most_slope)
            self._slope = (self._slope + heard) / 2
        self._stepped_deg, self._idle_strikes = 0.0, 0
