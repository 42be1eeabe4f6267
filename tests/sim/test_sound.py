import numpy as np
import pytest
import soundfile

from tunerd.errors import InputError
from tunerd.notes import cents_to_hz, hz_to_cents, typical_b
from tunerd.sim.instrument import Instrument
from tunerd.sim.measure import find_attack, measure_f1_hz
from tunerd.sim.mixer import Mixer, steady
from tunerd.sim.studio import RATE_HZ, record, render_strikes
from tunerd.sim.tone import draw_tone
from tunerd.sim.voices import Sines

CLEAN = {"room": False, "false_beat": False}


def part(samples, from_s, to_s):
    return samples[round(from_s * RATE_HZ) : round(to_s * RATE_HZ)]


def level_db(samples):
    return 10 * np.log10(np.mean(samples.astype(float) ** 2) + 1e-20)


@pytest.fixture
def folder(tmp_path):
    """One recording: an A4 that is 40 cents flat."""
    times_s = np.arange(3 * 44_100) / 44_100
    note = sum(
        np.sin(2 * np.pi * cents_to_hz(69, -40) * k * times_s) * np.exp(-times_s) / (3 * k)
        for k in range(1, 7)
    )
    soundfile.write(tmp_path / "A4.wav", np.concatenate([np.zeros(9000), note]), 44_100)
    return tmp_path


@pytest.mark.parametrize("cents_per_s", [0.0, 0.3, -40.0])
def test_a_sine_follows_its_pitch_with_unbroken_phase(cents_per_s):
    def lines_hz(cents):
        return np.array([1000 * 2 ** (cents / 1200)])

    sines = Sines(RATE_HZ, lines_hz, np.ones(1), np.ones(1), np.zeros(1))
    made = np.concatenate(
        [
            sines.render(n * 1200, 1200, cents_per_s * n / 20, cents_per_s * (n + 1) / 20)
            for n in range(40)
        ]
    )
    times_s = np.arange(len(made)) / RATE_HZ
    hz = lines_hz(cents_per_s * (times_s + 0.5 / RATE_HZ))[0]
    exact = np.exp(-times_s) * np.cos(2 * np.pi * (np.cumsum(hz) - hz) / RATE_HZ)
    assert np.abs(made - exact)[100:].max() < 0.015


@pytest.mark.parametrize("rate_hz", [24_000, 44_100])
@pytest.mark.parametrize("key", [57, 69, 88])
def test_the_first_partial_is_at_the_pitch_asked(key, rate_hz, pitch):
    samples = render_strikes(key, 3, cents=-23.0, rate_hz=rate_hz, **CLEAN)
    assert pitch(samples[rate_hz:], key, rate_hz) == pytest.approx(-23, abs=0.3)


def test_a_hard_blow_is_louder_and_starts_sharp(pitch):
    medium, hard = (render_strikes(57, 4, strikes=[(0, force)], **CLEAN) for force in (0.5, 1.0))
    assert level_db(hard) > level_db(medium) + 4
    assert 0.3 < pitch(part(hard, 0.05, 0.45), 57) - pitch(part(hard, 2, 4), 57) < 2


def test_the_bass_rings_for_seconds_with_no_fundamental_and_the_top_for_tenths():
    bass, top = (render_strikes(key, 3, strikes=[(0, 0.5)], **CLEAN) for key in (21, 108))
    assert level_db(part(bass, 2, 3)) > level_db(part(bass, 0, 1)) - 15
    assert level_db(part(top, 0.5, 0.6)) < level_db(part(top, 0, 0.1)) - 25
    spectrum = np.abs(np.fft.rfft(part(bass, 1, 2) * np.hanning(RATE_HZ)))
    assert spectrum[25:31].max() < spectrum.max() / 20


def test_one_string_in_five_has_a_false_beat_and_b_falls_with_tension():
    tones = [draw_tone(seed, 69, 1, 7e-4) for seed in range(400)]
    assert np.mean([tone.false_beat_cents > 0 for tone in tones]) == pytest.approx(0.2, abs=0.05)
    assert tones[0].b_at(-100) / tones[0].b_at(0) == pytest.approx(2 ** (1 / 6), rel=1e-3)


def test_mutes_and_dampers_silence_strings_but_the_top_has_no_dampers():
    def left_db(key, mutes=(), release=False):
        mixer = Mixer(0, RATE_HZ, room=False)
        instrument = Instrument(mixer, 0, lambda which: typical_b(which.key))
        instrument.strike(0, key, 0.5, {1: steady(0)}, mutes)
        if release:
            instrument.release(0.2)
        return level_db(part(record(mixer, 0.6), 0.5, 0.6))

    assert left_db(69, mutes=(1,)) < left_db(69) - 60
    assert left_db(69, release=True) < left_db(69) - 40
    assert left_db(91, release=True) == left_db(91)


def test_the_room_hums_and_the_motor_whines_at_its_step_rate():
    quiet, turning = (render_strikes(69, 1, strikes=[], step_hz=hz) for hz in (0.0, 1700.0))
    spectrum = np.abs(np.fft.rfft(quiet))
    assert np.argmax(spectrum) in (50, 60, 100, 120, 150, 180)
    assert -70 < level_db(quiet) < -50
    assert np.abs(np.fft.rfft(turning))[1700] > 20 * spectrum[1700]


def test_the_room_rings_on_even_with_blocks_that_nobody_read():
    def block(number, skipping, room=True):
        mixer = Mixer(3, RATE_HZ, room=room)
        instrument = Instrument(mixer, 3, lambda which: 1e-3)
        instrument.knock(1.0, 0.9)
        return [mixer.render(n) for n in ([number] if skipping else range(number + 1))][-1]

    assert np.array_equal(block(23, skipping=True), block(23, skipping=False))
    assert level_db(block(23, False)) > level_db(block(23, False, room=False)) + 2


@pytest.mark.parametrize("key", [21, 33, 48, 69, 84, 105])
def test_a_recording_is_measured_far_from_pitch(key):
    samples = render_strikes(key, 2, cents=-135.0, b=2 * typical_b(key), seed=key, false_beat=False)
    f1_hz = measure_f1_hz(samples[find_attack(samples, RATE_HZ) :], RATE_HZ, key)
    assert hz_to_cents(key, f1_hz) == pytest.approx(-135, abs=0.7)


@pytest.mark.parametrize("key", [69, 74])
def test_a_recording_lends_its_sound_but_not_its_pitch(folder, key, pitch):
    samples = render_strikes(
        key, 3, samples=folder, room=False, cents=lambda t: np.interp(t, (1.5, 2), (7, -20))
    )
    assert pitch(part(samples, 0.6, 1.5), key) == pytest.approx(7, abs=0.25)
    assert pitch(part(samples, 2, 3), key) == pytest.approx(-20, abs=0.25)
    # A click at the edge of a block would spread above the highest partial.
    spectrum = np.abs(np.fft.rfft(part(samples, 1, 3) * np.hanning(2 * RATE_HZ)))
    assert spectrum[2 * 4000 :].max() < spectrum.max() / 500


def test_bad_folders_are_refused_with_the_cure(tmp_path):
    def refusal(folder):
        with pytest.raises(InputError) as raised:
            render_strikes(69, 1, samples=folder)
        return str(raised.value)

    assert "No such file" in refusal(tmp_path / "missing")
    (tmp_path / "mf").mkdir()
    assert f"such as {tmp_path / 'mf'}" in refusal(tmp_path)
    (tmp_path / "A4.wav").write_text("not sound")
    assert "A4.wav" in refusal(tmp_path)
    for samples in (np.zeros(44_100), np.random.default_rng(0).uniform(-1, 1, 44_100)):
        soundfile.write(tmp_path / "A4.wav", samples, 44_100)
        assert "A4.wav" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("name", "key", "cents"),
    [("old-upright/f/A0", 21, -134.7), ("steinway-b/mf/C#5", 73, 0.8)],
)
def test_real_recordings_come_near_a_second_opinion(pianos, name, key, cents):
    samples, rate_hz = soundfile.read(pianos / f"{name}.flac")
    f1_hz = measure_f1_hz(samples[find_attack(samples, rate_hz) :], rate_hz, key)
    assert hz_to_cents(key, f1_hz) == pytest.approx(cents, abs=6)
