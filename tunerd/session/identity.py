"""Is this the string that was asked for? The wrong key with its own pin answers the motor
perfectly, so only the pitch that it starts from can tell."""

from tunerd.dialogue import wording
from tunerd.notes import StringId
from tunerd.problems import Problem
from tunerd.servo.trouble import Trouble
from tunerd.session.aims import Aims

NEAR_A_KEY_CENTS = 30.0
ON_A_KEY_CENTS = 6.0  # the strings of a unison are this close to where it was heard


class Identity:
    """The pitches at which one string may be found and turned without asking."""

    def __init__(self, aims: Aims, string: StringId, limit_cents: float) -> None:
        self._aims, self._key, self._limit_cents = aims, string.key, limit_cents
        self._known_cents = [aims.expected_cents(string)]
        self._goes_by_neighbours = aims.left_cents(string) is None
        self.may_be_disturbed = False  # a probe may have left it far flat

    @property
    def latest_cents(self) -> float:
        return self._known_cents[-1]

    def accept(self, cents: float) -> None:
        """The motor left it here, or the operator has confirmed it here."""
        self._known_cents.append(cents)

    def require(self, cents: float) -> None:
        """Raises Trouble: WRONG_KEY, or FAR_FROM_NEIGHBOURS, which the operator may confirm."""
        if any(abs(cents - known) <= self._limit_cents for known in self._known_cents):
            return self.accept(cents)
        off_cents = cents - self._known_cents[0]
        other_key = self._key + round(off_cents / 100)
        if other_key != self._key and self._is_that_key(other_key, cents):
            raise Trouble(Problem.WRONG_KEY, wording.wrong_key(self._key, other_key))
        if self._goes_by_neighbours:
            text = wording.far_from_neighbours(self._key, off_cents)
        else:
            text = wording.far_from_last_heard(cents - self.latest_cents)
        raise Trouble(Problem.FAR_FROM_NEIGHBOURS, text, heard_cents=cents)

    def _is_that_key(self, other_key: int, cents: float) -> bool:
        """If so, no confirmation can make it right."""
        surveyed = self._aims.surveyed.get(self._key)
        if surveyed and abs(cents - surveyed.cents) <= self._limit_cents:
            return False  # the whole unison was there from the start
        shift_cents = 100 * (other_key - self._key)
        others = self._aims.standing_cents(other_key)
        if self.may_be_disturbed and others:
            return any(abs(cents - shift_cents - other) <= ON_A_KEY_CENTS for other in others)
        return abs(cents - shift_cents - self._known_cents[0]) <= NEAR_A_KEY_CENTS
