"""A quick slice of the fault campaign, judged by the campaign's own rules."""

import pytest

from benchmarks.faults import INCURABLE, NAMED_AS, Finding, judge
from benchmarks.virtual import Case, run_case
from tunerd.notes import StringId
from tunerd.session.prompts import Ask, Prompt
from tunerd.sim.options import FAULT_KINDS, SimOptions

PAIRS = [("wrong-pin", "serial-noise"), ("reversed-motor", "mic-stall"), ("unmuted", "disk-full")]


def campaign_run(kinds):
    case = Case(SimOptions(0, faults=kinds), "A4", {"piano": {"three_strings_from": "C8"}})
    return case, run_case(case)


@pytest.mark.parametrize("kinds", [*((kind,) for kind in FAULT_KINDS), *PAIRS], ids="+".join)
def test_a_fault_ends_with_the_piano_unharmed_and_a_plain_instruction(kinds):
    case, result = campaign_run(kinds)
    assert result["sim_faults"]
    assert judge(case, result) == Finding([], [])
    if len(kinds) == 1 and NAMED_AS[kinds[0]] and kinds[0] != "loud-room":
        assert NAMED_AS[kinds[0]] & {fault["kind"] for fault in result["faults"]}
    if INCURABLE & set(kinds):
        assert not result["in_order"]


def test_the_judge_sees_harm():
    case, result = campaign_run(())
    result["strings"][0]["true_cents"] += 9
    finding = judge(case, result | {"broken_strings": 1, "max_overshoot_cents": 21})
    assert finding.harm == ["broke a string", "overshot"]
    assert "called tuned, but off" in finding.lapses


def test_a_string_far_from_its_neighbours_is_pulled_only_after_a_confirmation(virtual):
    run = virtual()
    run.once(
        lambda news: isinstance(news, Prompt), lambda: run.rig.string(StringId(69, 1)).shift(-60)
    )
    run.go()
    ((check, shaft),) = [
        (n, s) for n, s in run.said if isinstance(n, Prompt) and n.ask is Ask.CHECK
    ]
    assert "cents flat against its neighbours" in check.text
    assert shaft == 0
    assert max(run.errors) < 1


def test_a_string_turned_by_mistake_is_found_and_tuned_again(virtual):
    run, tuned = virtual("G#4,A4"), StringId(69, 1)

    def misplace():
        run.rig.bench.place_socket(run.rig._drive.catch_up(), tuned)

    run.once(lambda n: isinstance(n, Prompt) and (n.ask, n.key) == (Ask.STRIKE, 68), misplace)
    run.go()
    assert run.told[0] == "no-response"
    assert [visit.note for visit in run.record.visits] == [69, 68, 69]
    assert run.result["max_overshoot_cents"] < 20
    assert max(run.errors) < 1
