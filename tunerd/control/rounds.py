"""When a string is good enough, and when it is no use going on. A round ends in test blows."""

import math
from enum import Enum, auto

from tunerd.config.control import ControlSettings

ROUNDS_TO_FIND_BEST, JUMPY_CENTS = 4, 2.0  # then a pin's best so far will do, up to so much
MANY_STRIKES = 20  # after these, anything within the tolerance will
UNMOVED_SHARE = 0.15  # a round that moved the pitch by less of what it asked went unanswered
UNANSWERED_CENTS = 3.0
FINE_CENTS, ASKED_SHARES = 4.0, (0.25, 2.0)
BY_HAND_SHARE = 0.8  # of the tolerance


class Next(Enum):
    """What to do after a round that missed."""

    AGAIN = auto()
    GIVE_UP = auto()
    AFRESH = auto()  # lost steps or a slipping socket look like a bad pin; a new probe tells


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
        self.asked_share = 1.0  # of the error, for the next round to correct

    def is_last(self, *, capped: bool) -> bool:
        return self.count == self._most or (capped and self.count > 1)

    def near_cents(self, strikes: int) -> float:
        """The error that ends this round well."""
        near_cents = close_enough_cents(self._settings, self.count, by_hand=self._by_hand)
        if self._by_hand or self.count == 1:
            return near_cents
        # A pin that turns in slips has only some pitches to offer.
        if self.count > ROUNDS_TO_FIND_BEST:
            return max(near_cents, min(self._best_cents + 0.1, JUMPY_CENTS))
        return self._settings.tolerance_cents if strikes > MANY_STRIKES else near_cents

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
        # A first or a large miss is of the spring-back, which the model has learnt from it.
        is_fine = before_cents and max(abs(before_cents), abs(after_cents)) < FINE_CENTS
        if is_fine and (self.count > 1 or unmoved):
            self._learn_share(before_cents, after_cents)
        else:
            self.asked_share = 1.0
        self.count += 1
        # Pulling on and on at a pitch that stands still is how a string is overshot.
        is_stuck = self._unanswered_cents > 2 * limit_cents
        ends_far_off = is_last and abs(after_cents) > limit_cents
        if (is_stuck or ends_far_off) and not self._by_hand:
            return Next.AFRESH
        return Next.GIVE_UP if is_last else Next.AGAIN

    def _learn_share(self, before_cents: float, after_cents: float) -> None:
        """The secant rule. A pin's slips, and a room's echoes, make small moves tell unevenly."""
        achieved_share = max(1 - after_cents / before_cents, 1 / ASKED_SHARES[1])
        self.asked_share = min(
            max(self.asked_share / achieved_share, ASKED_SHARES[0]), ASKED_SHARES[1]
        )
