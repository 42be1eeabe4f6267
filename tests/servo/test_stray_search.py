"""The search by ear for a string that has been let down, on the virtual rig."""

import asyncio

import pytest

from tunerd.config.settings import Settings
from tunerd.dialogue.channel import Channel
from tunerd.notes import A0, StringId, parse_note, typical_b
from tunerd.servo.station import Station
from tunerd.servo.strays import StraySearch, keys_within_reach
from tunerd.sim.clock import VirtualTimeLoop
from tunerd.sim.rig import SimOptions, VirtualRig


def search_after(meant, fallen=None, fall_cents=0.0, dead_key=None, flat=None):
    """What was found, whether every key was heard, and the fallen string's true pitch."""

    async def search():
        settings, channel = Settings(), Channel()
        rig = VirtualRig(SimOptions(), settings, [meant.key], channel)
        station = Station(rig.microphone, None, settings, channel)
        keys = keys_within_reach(settings.piano.keys, meant.key)
        standing = {key: [rig.string(rig.piano.ids(key)[0]).cents] for key in keys}
        rig.piano.dead_keys.add(dead_key)
        if fallen:
            rig.string(fallen).shift(-fall_cents)
        if flat:
            rig.string(flat).shift(-20)
        await station.connect()
        searching = StraySearch(station, standing.get, typical_b)
        stray = await searching.find(meant)
        return stray, searching.heard_every_string, fallen and rig.string(fallen).cents

    with asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
        return runner.run(search())


@pytest.mark.parametrize(
    ("note", "keys_off", "string", "fall_cents"),
    [
        ("C1", 1, 1, 40),
        ("A2", 0, 1, 60),  # its own, which fell unheard for want of a mute
        ("A4", 0, 3, 100),
        ("A4", -2, 2, 200),
        ("A5", 1, 1, 300),
        ("F6", 2, 2, 150),  # too short a note to be heard among the others
        ("B7", 0, 3, 600),
    ],
)
def test_the_fallen_string_is_found_with_its_pitch(note, keys_off, string, fall_cents):
    meant = StringId(parse_note(note), 1)
    fallen = StringId(meant.key + keys_off, string)
    stray, _, true_cents = search_after(meant, fallen, fall_cents)
    assert stray.string == fallen
    assert stray.fallen_cents == pytest.approx(true_cents, abs=5)
    assert stray.former_cents == pytest.approx(true_cents + fall_cents, abs=8)


def test_a_string_that_is_only_a_little_flat_does_not_end_the_search():
    meant = StringId(parse_note("G6"), 1)
    flat, fallen = StringId(meant.key, 2), StringId(meant.key + 1, 2)
    assert search_after(meant, fallen, 200, flat=flat)[0].string == fallen
    assert search_after(meant, flat=flat)[0].string == flat


def test_a_sound_piano_is_cleared_only_if_every_key_was_heard():
    meant = StringId(parse_note("C4"), 2)
    assert search_after(meant)[:2] == (None, True)
    assert search_after(meant, dead_key=meant.key + 1)[:2] == (None, False)


def test_the_search_ends_with_the_keyboard():
    assert keys_within_reach(range(A0, A0 + 88), A0 + 1) == [A0, A0 + 1, A0 + 2, A0 + 3]
