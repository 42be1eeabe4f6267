"""Names what is wrong when the string that was asked for is not heard."""

from tunerd.control.sample import VAGUE_CENTS, Sample
from tunerd.dialogue import wording
from tunerd.ear.events import Muddled, OtherKey
from tunerd.problems import Problem
from tunerd.servo.listener import Sound, StillNote, Struck
from tunerd.servo.trouble import Trouble

CLIPPED_STRIKES = 2
WRONG_STRIKES = 2  # a person with the wrong key strikes it again; another piano plays on
KNOCKS = 3  # in a row, with no note between them
NOTES_TO_TRUST = 2  # only a string that has sounded well can be said to have broken
GOOD_CENTS = 1.5  # a click can be measured too, but never this surely


class NoteWatch:
    """One for a visit to a key, whatever the number of tries."""

    def __init__(self, key: int) -> None:
        self._key = key
        self._good_notes = self._silences = 0
        self.begin_try()

    def begin_try(self) -> None:
        self._clipped = 0
        self.was_disturbed = False
        self._forget_failures()

    def _forget_failures(self) -> None:
        self._strikes = self._knocks = self._muddled = 0
        self._other_keys: list[int] = []

    def hear(self, sound: Sound) -> bool:
        """True if it is the string, clearly. Raises Trouble for clipping or the wrong key."""
        match sound:
            case Struck():
                self._strikes += 1
                self._clipped += sound.strike.clipped
                if self._clipped >= CLIPPED_STRIKES:
                    raise Trouble.of(Problem.CLIPPING)
            case Muddled():
                self._muddled += 1
            case OtherKey():
                self._hear_other(sound)
            case StillNote():
                self._good_notes += sound.estimate.sigma_cents <= GOOD_CENTS
            case Sample() if sound.sigma_cents <= VAGUE_CENTS:
                self._silences = 0
                self._forget_failures()
                return True
        return False

    def _hear_other(self, other: OtherKey) -> None:
        self._strikes -= 1
        if other.key is None:
            self._knocks += 1
            return
        self._other_keys.append(other.key)
        if self._other_keys[-WRONG_STRIKES:] == [other.key] * WRONG_STRIKES:
            cents = 100 * (other.key - self._key) + (other.cents or 0.0)
            text = wording.wrong_key(self._key, other.key)
            raise Trouble(Problem.WRONG_KEY, text, heard_cents=cents)

    def why_unheard(self) -> Trouble:
        """The operator has been reminded, and still there is no reading."""
        self._silences += 1
        if self._strikes > 0 or self._muddled > self._knocks:
            return self.blame(Problem.UNCLEAR)
        # Someone is there to strike it: the hammer knocks, or they have said ready since.
        is_struck = self._knocks >= KNOCKS or self._silences > 1
        if not (is_struck and self._good_notes >= NOTES_TO_TRUST):
            return self.blame(Problem.NO_SOUND)
        # A hammer on no string is itself a strange sound, so the room takes the blame only once.
        if self.was_disturbed and self._silences == 1:
            room = Trouble.of(Problem.LOUD_ROOM)
            return Trouble(room.problem, f"{room.text} {wording.OR_BROKEN}")
        return Trouble.of(Problem.STRING_BROKE)

    def blame(self, problem: Problem) -> Trouble:
        """Other sound can pass for almost any fault of a string, so it is named first."""
        return Trouble.of(Problem.LOUD_ROOM if self.was_disturbed else problem)
