from tunerd.journal.events import Restrung, Started, Turned, Turning
from tunerd.journal.record import TuningRecord
from tunerd.notes import A4, StringId
from tunerd.problems import Problem


def test_a_pin_keeps_its_spent_travel_and_its_bar_under_a_new_number():
    settings = {"piano": {"three_strings_from": "C6"}}
    figures = {"from_cents": -4, "aim_cents": 0, "ceiling_cents": 18, "budget_deg": 30}
    ending = {"answered": True, "net_deg": 29, "last_heard_cents": -9, "trip": Problem.TRAVEL}
    record = TuningRecord(
        [
            Started(at="", preset="", notes=[A4], settings=settings),
            Turning(note=A4, string=2, needs_deg=1, **figures),
            Turned(note=A4, string=2, **ending),
            Restrung(note=A4, strings=3),
        ]
    )
    account = record.accounts[StringId(A4, 3)]
    assert (account.charged_deg, account.found_cents) == (29, -4)
    assert account.barred_by is Problem.TRAVEL
    assert StringId(A4 + 1, 3) not in record.accounts
