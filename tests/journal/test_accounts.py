from tunerd.journal.events import Restrung, Started, Strayed, Turned, Turning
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


def test_a_probe_is_lengthened_only_if_the_last_went_unanswered_and_nothing_else_fell():
    record, string = TuningRecord([Started(at="", preset="", notes=[A4], settings={})]), (A4, 1)
    figures = {"from_cents": -4, "aim_cents": 0, "ceiling_cents": 18, "budget_deg": 30}

    def needs_long_probe(*events):
        for event in events:
            record.accounts.apply(event)
        return record.accounts[StringId(*string)].needs_long_probe

    def probe(**ending):
        turned = Turned(note=A4, string=1, net_deg=0, last_heard_cents=0, **ending)
        return Turning(note=A4, string=1, needs_deg=1, **figures), turned

    assert not needs_long_probe(*probe(answered=True))
    assert needs_long_probe(*probe(answered=False, trip=Problem.NO_RESPONSE))
    fallen = Strayed(note=A4, string=2, fallen_cents=-40, former_cents=0, restored_cents=1)
    assert not needs_long_probe(fallen)
