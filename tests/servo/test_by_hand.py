"""The guided order with a lever, on the virtual rig."""

import dataclasses

import pytest

from tunerd.app.tuning import Tuning, TuningRequest
from tunerd.config.settings import Settings
from tunerd.devices.browser_microphone import BrowserMicrophone
from tunerd.devices.calibration import Calibration, save_calibration
from tunerd.dialogue.prompts import Ask, Command, Prompt
from tunerd.errors import TunerdError
from tunerd.journal.by_hand_events import MicrophoneOpened
from tunerd.notes import parse_keys
from tunerd.problems import Problem
from tunerd.sim.lever import Lever
from tunerd.sim.microphone import VirtualMicrophone
from tunerd.sim.options import SimOptions


def by_hand(tmp_path, stop_at=lambda prompt: False):
    sim = SimOptions(1, detune_cents=-7.0, variants=("faultless-operator",))
    settings = Settings.model_validate({"session": {"rest_s": 0}})
    tuning = Tuning(TuningRequest(settings, tmp_path, parse_keys("E1"), manual=True, sim=sim))
    turns = []

    def watch(news):
        if isinstance(news, Prompt) and news.ask in (Ask.TURN, Ask.CHECK):
            turns.append(news)
            if stop_at(news):
                tuning.send(Command.STOP)

    tuning.channel.watch(watch)
    return tuning.run(), turns, tuning.virtual_rig


def test_the_sentence_follows_the_pin_and_honest_blows_are_accepted(tmp_path, monkeypatch):
    monkeypatch.setattr(VirtualMicrophone, "name", "Desk", raising=False)
    monkeypatch.setattr(VirtualMicrophone, "warnings", ["Mind it."], raising=False)
    record, turns, rig = by_hand(tmp_path)
    assert "Always go flat first" in turns[0].speech and "Go flat first" in turns[0].text
    sentences = " ".join(turn.text for turn in turns)
    assert sentences.index("Tighten slowly") < sentences.index("on the mark")
    ((string, own),) = record.strings.items()
    assert own.status == "tuned" and not record.noticed
    doubt_cents = 2.5 * own.last.sigma_cents
    assert rig.truth.true_cents(string) == pytest.approx(own.measured_cents, abs=doubt_cents)
    (opened,) = (event for event in record.events if isinstance(event, MicrophoneOpened))
    assert (opened.name, opened.warnings) == ("Desk", ["Mind it."])


def test_a_string_pulled_past_its_ceiling_raises_the_alarm(tmp_path, monkeypatch):
    def tighten_heedlessly(lever):
        for _ in range(12):
            yield from lever._look()
            yield from lever._nudge(15.0, abs(lever._effort_nm))

    monkeypatch.setattr(Lever, "tune", tighten_heedlessly)
    record, turns, rig = by_hand(tmp_path, lambda prompt: "Stop!" in prompt.speech)
    assert turns[-1].problem is Problem.CEILING and "Stop! Too high" in turns[-1].speech
    ((string, own),) = record.strings.items()
    assert 18 < rig.string(string).cents - own.target_cents < 35
    assert [noticed.problem for noticed in record.noticed] == [Problem.CEILING]


def test_a_string_that_has_not_moved_has_its_pin_checked(tmp_path, monkeypatch):
    monkeypatch.setattr(Lever, "tune", lambda lever: lever._look())
    _, prompts, _ = by_hand(tmp_path, lambda prompt: prompt.ask is Ask.CHECK)
    assert prompts[-1].problem is Problem.WRONG_PIN and "another string's" in prompts[-1].text


def test_a_tuning_with_a_motor_never_listens_to_a_browser(tmp_path):
    save_calibration(tmp_path, Calibration(direction_confirmed=True))
    settings = Settings.model_validate({"rig": {"microphone": "none such", "port": "none-such"}})
    request = TuningRequest(settings, tmp_path, lent_microphone=BrowserMicrophone())
    with pytest.raises(TunerdError, match="The browser is sending no sound"):
        Tuning(dataclasses.replace(request, manual=True)).run()
    with pytest.raises(TunerdError, match=r"none such|PyAudio"):
        Tuning(request).run()
