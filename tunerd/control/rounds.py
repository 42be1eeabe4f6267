"""When a string is good enough, and when it is no use going on. A round ends in test blows."""

import math

from tunerd.config.control import ControlSettings

EASED_SHARE = 0.2  # of the way from close enough to the tolerance, for each round
LAST_ROUNDS = 4  # in these, a string is left where the rounds to come would hardly better it
EAR_CENTS = 0.25  # the room's part in a measurement changes as the pitch does
CHANCE_WORTH = 1.3  # a miss is worth another round if it is this many times what chance gives
MOST_OVER_CLOSE = 1.7  # the closing check would only send a wider miss back
BY_HAND_SHARE = 0.8  # of the tolerance


class Rounds:
    """The rounds of one visit to one string, whatever the number of tries."""

    def __init__(self, control: ControlSettings, most: int, *, by_hand: bool = False) -> None:
        self._control, self._most, self._by_hand = control, most, by_hand
        self.tolerance_cents = control.tolerance_cents  # around the aim
        self._misses_cents: list[float] = []

    @property
    def count(self) -> int:
        """Those that are over."""
        return len(self._misses_cents)

    @property
    def is_last(self) -> bool:
        return self.count >= self._most - 1

    @property
    def are_spent(self) -> bool:
        return self.count >= self._most

    def aim_beside_target(self, cents: float) -> None:
        """The verdict is against the target, so an aim beside it leaves less room to miss."""
        self.tolerance_cents = self._control.tolerance_cents - abs(cents)

    def eased_cents(self, rounds: int) -> float:
        """Each further round costs time and wear, so it takes a little more to call for one."""
        close_cents, tolerance_cents = self._control.close_enough_cents, self.tolerance_cents
        if self._by_hand:
            return BY_HAND_SHARE * tolerance_cents
        eased_cents = close_cents + EASED_SHARE * rounds * (tolerance_cents - close_cents)
        return min(eased_cents, tolerance_cents)

    def near_cents(self, chance_cents: float = 0.0) -> float:
        """The error that ends the present round well. Another pull would be off by chance too."""
        worth_cents = min(
            CHANCE_WORTH * math.hypot(chance_cents, EAR_CENTS),
            MOST_OVER_CLOSE * self._control.close_enough_cents,
            self.tolerance_cents,
        )
        near_cents = max(self.eased_cents(self.count), worth_cents)
        left = max(self._most - self.count, 1)
        if self.count and left <= LAST_ROUNDS and not self._by_hand:
            # The best of n more rounds is expected to beat all but 1 in n + 1 of the earlier ones.
            return max(near_cents, sorted(self._misses_cents)[(self.count - 1) // left])
        return near_cents

    def missed(self, error_cents: float) -> None:
        self._misses_cents.append(abs(error_cents))
