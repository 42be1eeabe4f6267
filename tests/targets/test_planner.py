import math

import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from tests.targets.paper_pianos import KEYS, piano, targets, tuning
from tunerd.config.load import preset_names
from tunerd.config.temperament import TemperamentSettings
from tunerd.notes import COMPASSES, note_name, typical_b
from tunerd.targets.measured import Measured
from tunerd.targets.order import tuning_order
from tunerd.targets.planner import Planner, notes_to_hear, pitch_is_known, unison_offset_cents
from tunerd.targets.temperaments import offsets_cents

PRESETS = {name: tuning(name) for name in preset_names()}


def test_the_order_is_a4_the_temperament_up_then_down():
    order = tuning_order(tuning(), KEYS)
    assert " ".join(map(note_name, order[:14])) == "A4 A3 F3 D4 A#3 C#4 G#3 C4 F#3 D#4 B3 G3 E4 F4"
    assert order[14:] == [66, 67, 68, *range(70, 109), *range(52, 20, -1)]
    assert tuning_order(tuning(), [12, 84, 57]) == [57, 84, 12]


def test_keys_left_out_of_the_order_follow_from_the_middle():
    assert tuning_order(tuning(order=["A4", "C5"]), range(66, 74)) == [
        69,
        72,
        70,
        71,
        73,
        68,
        67,
        66,
    ]


@pytest.mark.parametrize("preset", ["balanced", "set3"])
def test_another_order_gives_much_the_same_tuning(preset):
    other = targets(tuning(preset, order=["A4", "A3", "E4", "B3", "A#3-G#4"]), piano())
    assert other == pytest.approx(targets(PRESETS[preset], piano()), abs=2.5)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("compass", [85, 97])
def test_every_method_gives_a_sane_curve_with_nothing_to_go_by(preset, compass):
    planner = Planner(PRESETS[preset], COMPASSES[compass], {})
    found = {key: planner.target_cents(Measured(key, 0, None), {}) for key in COMPASSES[compass]}
    assert found[69] == 0
    assert -70 < found[21] <= found[45] <= 0 <= found[93] <= found[105] < 50


strings = st.builds(
    Measured,
    st.sampled_from(COMPASSES[97]),
    st.floats(-300, 300),
    st.none() | st.floats(0, 0.1),
    st.lists(st.tuples(st.integers(1, 30), st.floats(-140, 0)), max_size=4).map(tuple),
)


@examples(max_examples=120)
@given(st.sampled_from(list(PRESETS)), strings, st.lists(strings, max_size=12))
def test_no_measurement_gives_a_dangerous_or_changeable_target(preset, string, others):
    known = {other.key: other for other in others}
    planner = Planner(PRESETS[preset], COMPASSES[97], known)
    found = planner.target_cents(string, known)
    assert -100 <= found <= 70
    assert planner.target_cents(string, dict(reversed(known.items()))) == found


@pytest.mark.parametrize(
    ("name", "from_c"),
    [
        ("werckmeister3", [0, 90, 192, 294, 390, 498, 588, 696, 792, 888, 996, 1092]),
        ("kirnberger3", [0, 90, 193, 294, 386, 498, 590, 697, 792, 890, 996, 1088]),
        ("vallotti", [0, 94, 196, 298, 392, 502, 592, 698, 796, 894, 1000, 1090]),
        ("young", [0, 90, 196, 294, 392, 498, 588, 698, 792, 894, 996, 1090]),
        ("meantone", [0, 76, 193, 310, 386, 503, 579, 697, 773, 890, 1007, 1083]),
        ("pythagorean", [0, 114, 204, 294, 408, 498, 612, 702, 816, 906, 996, 1110]),
    ],
)
def test_temperaments_match_their_tables(name, from_c):
    offsets = offsets_cents(TemperamentSettings(name=name))
    assert offsets[9] == 0
    assert [round(100 * note + offsets[note] - offsets[0]) for note in range(12)] == from_c


def test_bach_lehman_and_its_root():
    on_c = [5.87, 3.91, 1.96, 3.91, -1.96, 7.82, 1.96, 3.91, 3.91, 0, 3.91, 0]
    assert offsets_cents(TemperamentSettings(name="bach-lehman")) == pytest.approx(on_c, abs=0.006)
    # On D, A takes the place of G.
    on_d = [cents - on_c[7] for cents in on_c[-2:] + on_c[:-2]]
    found = offsets_cents(TemperamentSettings(name="bach-lehman", root="D"))
    assert found == pytest.approx(on_d, abs=0.011)


@pytest.mark.parametrize("preset", ["balanced", "set3", "kang", "lindgren"])
def test_temperament_and_pitch_are_added_once_to_any_method(preset):
    settings = tuning(preset, a4_hz=415, temperament={"name": "meantone"})
    shift, offsets = 1200 * math.log2(415 / 440), offsets_cents(settings.temperament)
    heard = {key: Measured(key, shift + offsets[key % 12], typical_b(key)) for key in KEYS}
    plain = targets(PRESETS[preset], piano())
    expected = {key: plain[key] + shift + offsets[key % 12] for key in KEYS}
    assert targets(settings, heard) == pytest.approx(expected, abs=0.02)


def test_where_the_piano_stands_is_the_median_of_its_middle():
    settings = tuning(keep_pitch=True)
    keys = notes_to_hear(settings, KEYS)
    heard = {key: Measured(key, -31.8, None) for key in keys} | {69: Measured(69, -90, None)}
    assert Planner(settings, KEYS, heard).reference_hz == pytest.approx(432, abs=0.01)
    assert Planner(settings, KEYS, {69: Measured(69, -400, None)}).reference_hz == pytest.approx(
        392
    )
    assert pitch_is_known(settings, heard)
    assert not pitch_is_known(settings, {21: Measured(21, 0, None)})


def test_most_methods_need_no_listening_pass():
    listening = {name for name, settings in PRESETS.items() if notes_to_hear(settings, KEYS)}
    assert listening == {"kang", "rigaud", "entropy", "roughness"}


def test_saved_targets_are_put_back_and_the_rest_hang_from_them():
    planner = Planner(tuning("equal", a4_hz=442), KEYS, {}, {69: -20.0, 60: -17.5})
    assert planner.target_cents(Measured(60, 0, 1e-3), {}) == -17.5
    assert planner.target_cents(Measured(81, 0, 1e-3), {}) == -20


def test_a_key_missing_from_a_saved_tuning_keeps_its_pitch_and_temperament():
    old = targets(tuning(a4_hz=415, temperament={"name": "meantone"}), piano())
    planner = Planner(tuning(), KEYS, {}, {key: old[key] for key in KEYS if key not in (68, 69)})
    assert planner.reference_hz == pytest.approx(415, abs=0.1)
    assert planner.target_cents(Measured(68, 0, None), {}) == pytest.approx(old[68], abs=1)


def test_b_is_expected_from_the_neighbours():
    planner = Planner(tuning(), KEYS, {})
    known = piano(lambda key: 1.4 * typical_b(key), [57, 69])
    assert planner.expected_b(30, {}) == pytest.approx(typical_b(30))
    assert planner.expected_b(62, known) == pytest.approx(1.4 * typical_b(62))


@pytest.mark.parametrize(("count", "offsets"), [(1, [0]), (2, [0, 1.5]), (3, [-0.75, 0, 0.75])])
def test_the_unison_spread_leaves_the_first_string_on_target(count, offsets):
    strings = range(1, count + 1)
    assert [unison_offset_cents(PRESETS["tuovinen"], at, count) for at in strings] == offsets
    assert {unison_offset_cents(tuning(), at, count) for at in strings} == {0}
