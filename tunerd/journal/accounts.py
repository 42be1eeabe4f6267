"""What each string's pin has been through, across tries, visits and resumes."""

from collections.abc import Sequence
from dataclasses import dataclass

from tunerd.journal.events import Doubted, Event, Resumed, Strayed, Turned, Turning, Visited
from tunerd.notes import StringId
from tunerd.problems import Problem

BARRING_TRIPS = (Problem.CEILING, Problem.TRAVEL)


@dataclass
class Account:
    found_cents: float  # before its pin was first turned
    spent_deg: float = 0.0  # how much tighter the closed tries have left the pin
    open_deg: float = 0.0  # charged for a try that is under way, or was cut off
    left_cents: float | None = None  # where the last try that moved it was heard to leave it
    barred_by: Problem | None = None  # the trip after which its pin is not tuned again
    needs_long_probe: bool = False  # one went unanswered, and no other string was found to fall

    @property
    def charged_deg(self) -> float:
        return self.spent_deg + self.open_deg


class Accounts(dict[StringId, Account]):
    def __init__(self) -> None:
        super().__init__()
        self._open: set[StringId] = set()  # being turned, or unanswered and not yet looked into
        self.last_answered: StringId | None = None  # since the last probe that was not
        self.cut_off: set[StringId] = set()  # open when tunerd was killed, and not looked into

    def renumber(self, strings: Sequence[StringId]) -> None:
        """These are now one key's strings. Any may be a pin already turned under another number."""
        before = [account for one, account in self.items() if one.key == strings[0].key]
        for string in strings if before else ():
            self[string] = Account(
                min(account.found_cents for account in before),
                spent_deg=max(account.charged_deg for account in before),
                left_cents=self[string].left_cents if string in self else None,
                barred_by=next((one.barred_by for one in before if one.barred_by), None),
            )

    def apply(self, event: Event) -> None:
        match event:
            case Resumed():
                self.cut_off |= self._open
            case Strayed():
                for meant in self._open - {(event.note, event.string)}:
                    self[meant].needs_long_probe = False
                self._open.clear()
                string = StringId(event.note, event.string)
                if string != self.last_answered:  # it was found, and never brought up
                    account = self.setdefault(string, Account(event.former_cents))
                    account.left_cents = event.fallen_cents
            case Visited():
                self._open.clear()
            case Doubted():
                self._open = {one for one in self._open if one.key != event.probed}
                self.cut_off = {one for one in self.cut_off if one.key != event.probed}
            case Turning():
                string = StringId(event.note, event.string)
                account = self.setdefault(string, Account(event.from_cents))
                account.spent_deg, account.open_deg = account.charged_deg, event.needs_deg
                self._open.add(string)
            case Turned() if (event.note, event.string) in self:
                account = self[StringId(event.note, event.string)]
                account.open_deg = 0.0
                self.last_answered = StringId(event.note, event.string) if event.answered else None
                account.needs_long_probe |= event.trip is Problem.NO_RESPONSE
                if event.trip in BARRING_TRIPS:
                    account.barred_by = event.trip
                if event.answered:
                    self._open.discard(StringId(event.note, event.string))
                    account.spent_deg = max(0.0, account.spent_deg + event.net_deg)
                    account.left_cents = event.last_heard_cents
