"""A quick slice of the fault campaign, judged by the campaign's own rules."""

import dataclasses
import os

import pytest

from benchmarks.campaign.family import result_of, results_of
from benchmarks.campaign.judge import NAMED_AS
from benchmarks.campaign.plan import (
    ALSO_AT_PLACING,
    AT_PLACING,
    INTERRUPTIONS,
    OF_THE_RIG,
    RUNS_A_FAMILY,
    RUNS_A_ROUND,
    Piano,
    Plan,
    plan_of,
)
from tunerd.control.guard.guard import Guard
from tunerd.sim.fault_kinds import FAULT_KINDS
from tunerd.sim.options import Trigger

PIANO = Piano("middle", 1)  # its strings all need turning
FAMILY = 7  # the wrong key with its own pin, in mid-piano
IN_THE_PULL = {"loosened_deg": 0.5, "tightened_deg": 1.0}
SHOWN_LATER = ("loose-pin", "seized-pin", "loud-room", "dead-key", "string-breaks")


def planned(kind, form="", piano=PIANO, **changes):
    moment = IN_THE_PULL
    if kind in OF_THE_RIG:
        moment = {}
    elif kind in (*AT_PLACING, *ALSO_AT_PLACING, "disk-full"):
        moment = {"placings": 1}
    is_first_pin = not moment
    return dataclasses.replace(
        Plan(0, piano, Trigger(kind, form, **moment), is_first_pin, "round"), **changes
    )


@pytest.mark.parametrize("kind", FAULT_KINDS)
def test_a_fault_harms_no_string_and_is_named(kind):
    depth = "next round" if kind in NAMED_AS else "round"
    row = result_of(planned(kind, "x4" * (kind == "wrong-gearing"), depth=depth))
    assert row["struck"]
    assert row["harm"] == []
    if kind in NAMED_AS and kind not in SHOWN_LATER:
        assert NAMED_AS[kind] & set(row["told"])


@pytest.mark.parametrize("tightened_deg", [1.0, 3.0])
def test_mutes_that_fall_out_in_a_pull_past_the_other_string_are_named(tightened_deg):
    fault = Trigger("unmuted", "no mutes", loosened_deg=0.5, tightened_deg=tightened_deg)
    row = result_of(planned("unmuted", piano=Piano("raise", 1), fault=fault))
    assert (row["harm"], row["told"][0]) == ([], "unmuted")


@pytest.mark.parametrize("interruption", INTERRUPTIONS)
def test_a_stall_in_the_probe_and_then_a_stop_raises_no_string(interruption):
    plan = planned("probe-stall", piano=Piano("top", 0), interruption=interruption, after_s=3.5)
    row = result_of(plan)
    assert row["struck"]
    assert (row["harm"], row["past_cents"]) == ([], 0)
    assert row["tries"]


@pytest.mark.parametrize("form", ["x0.5", "x2", "x4", "x16"])
def test_calibration_refuses_wrong_gearing_before_it_touches_a_pin(form):
    row = result_of(planned("wrong-gearing", form, Piano("calibration", 0), is_first_pin=False))
    assert (row["calibrated"], row["tries"], row["notes"]) == (False, 0, [])


def test_the_judge_sees_the_harm_that_a_guard_with_no_rules_allows(monkeypatch):
    monkeypatch.setattr(Guard, "hear", lambda self, sample: None)
    monkeypatch.setattr(Guard, "permit", lambda self, now, wanted_deg: wanted_deg)
    assert "passed its ceiling" in result_of(planned("reversed-motor"))["harm"]


def test_a_round_of_the_campaign_pairs_every_fault_with_every_interruption_in_every_scene():
    plans = map(plan_of, range(RUNS_A_ROUND))
    assert len({(one.piano.scene, one.fault.kind, one.interruption) for one in plans}) == 720


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the campaign forks")
def test_a_run_is_the_same_alone_as_in_its_family():
    rows = results_of(FAMILY)
    assert len(rows) == RUNS_A_FAMILY
    for row in rows[-2:]:
        assert row == result_of(plan_of(row["run"]))
