from statistics import median
from unittest.mock import Mock

import pytest

from tests.emulator.fixtures import sound_server  # noqa: F401
from tests.emulator.live import tone_blocks
from tunerd.app.remembered import choose_devices
from tunerd.app.setup.microphone import choose_microphone, level_facts
from tunerd.app.setup.speaker import choose_speaker
from tunerd.service.sound import SoundFeed


@pytest.mark.parametrize(("held_db", "words"), [(-50, "closer"), (-9, "good"), (0, "Too loud")])
def test_the_meter_says_what_to_do(held_db, words):
    assert words in level_facts(-60, held_db)["advice"]


@pytest.mark.realtime
def test_lost_devices_are_replaced_by_choice_unless_the_settings_name_them(
    answering, tmp_path, request, monkeypatch
):
    request.getfixturevalue("sound_server").play(tone_blocks(440, level=0.1))
    choose_devices(tmp_path, microphone="unplugged", speaker="unplugged")
    meter = Mock(wraps=level_facts)
    monkeypatch.setattr("tunerd.app.setup.microphone.level_facts", meter)
    step = answering(["pulse", ""], wait_s=1.0)
    step.run(choose_microphone)
    assert "No microphone named like 'unplugged'" in step.asked[0].text
    assert [finding.status for finding in step.findings] == ["ok"]
    # The sound server's resampler overshoots where the recording cuts into the tone.
    peaks_db = [call.args[0] for call in meter.call_args_list]
    assert median(db for db in peaks_db if db > -60) == pytest.approx(-20, abs=0.2)
    assert step.shown["level"]["held_db"] == round(max(peaks_db), 1)

    phone = SoundFeed()
    step = answering(["pulse", "phone", "No"], panel_speaker=phone)
    step.run(choose_speaker)
    assert (step.settings.rig.microphone, step.settings.service.speaker) == ("pulse", "panel")
    assert len(phone.as_json(0)["clips"][0]["pcm16"]) > 100_000
    assert step.findings[-1][:2] == ("speaker", "warning")

    step = answering([""], {"rig": {"microphone": "puls"}})
    step.run(choose_microphone)
    assert (step.settings.rig.microphone, step.asked[0].choices) == ("puls", ())
