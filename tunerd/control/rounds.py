"""When a string is good enough, and when it is no use going on. A round ends in test blows."""

import math
from enum import Enum, auto

from tunerd.config.control import ControlSettings

ROUNDS_TO_FIND_BEST, MANY_STRIKES = 4, 20  # after either, a pin's best so far will do
JUMPY_CENTS = 2.0  # but never more than this
UNMOVED_SHARE = 0.15  # a round that moved the pitch by less of what it asked went unanswered
UNANSWERED_CENTS = 3.0
BY_HAND_SHARE = 0.8  # of the tolerance


class Next(Enum):
    """What to do after a round that missed."""

    AGAIN = auto()
    GIVE_UP = auto()
    RESEAT = auto()  # lost steps or a slipping socket look like a bad pin; a fresh start tells


def close_enough_cents(settings: ControlSettings, count: int, *, by_hand: bool) -> float:
    """Each further round costs time and wear, so it takes a little more to call for one."""
    if by_hand:
        return settings.tolerance_cents * BY_HAND_SHARE
    eased_cents = settings.close_enough_cents * (1 + ((count - 1) / 5) ** 2)
    return min(eased_cents, settings.tolerance_cents)


class Rounds:
    """The rounds of one attempt at one string. Errors are pitch less aim."""

    def __init__(self, settings: ControlSettings, most: int, *, by_hand: bool) -> None:
        self._settings, self._most, self._by_hand = settings, most, by_hand
        self.count = 1
        self._best_cents = math.inf
        self._unanswered_cents = 0.0

    def is_last(self, *, capped: bool) -> bool:
        return self.count == self._most or (capped and self.count > 1)

    def near_cents(self, strikes: int) -> float:
        """The error that ends this round well."""
        near_cents = close_enough_cents(self._settings, self.count, by_hand=self._by_hand)
        has_tried = self.count > ROUNDS_TO_FIND_BEST or (self.count > 1 and strikes > MANY_STRIKES)
        if self._by_hand or not has_tried:
            return near_cents
        # A pin that turns in slips has only some pitches to offer.
        return max(near_cents, min(self._best_cents + 0.1, JUMPY_CENTS))

    def after_miss(
        self,
        before_cents: float,
        after_cents: float,
        sigma_cents: float,
        *,
        capped: bool,
        answered: bool = False,
    ) -> Next:
        """`capped`: the ceiling cut the rise short. `answered`: the pitch moved under load."""
        self._best_cents = min(self._best_cents, abs(after_cents))
        moved_cents = abs(after_cents - before_cents)
        unmoved = not answered and moved_cents < UNMOVED_SHARE * abs(before_cents)
        self._unanswered_cents = self._unanswered_cents + abs(before_cents) if unmoved else 0.0
        limit_cents = UNANSWERED_CENTS + 2 * sigma_cents
        is_last = self.is_last(capped=capped)
        self.count += 1
        # Pulling on and on at a pitch that stands still is how a string is overshot.
        is_stuck = self._unanswered_cents > limit_cents
        ends_far_off = is_last and abs(after_cents) > limit_cents
        if (is_stuck or ends_far_off) and not self._by_hand:
            return Next.RESEAT
        return Next.GIVE_UP if is_last else Next.AGAIN
