import pytest
import soundfile

from tests.ear.tones import noise, string
from tunerd.config.ear import EarSettings
from tunerd.errors import InputError
from tunerd.notes import note_name, typical_b
from tunerd.recordings import measure_folder, survey_folder

RATE_HZ = 16_000  # too low for C8's second partial


def record(path, key, **options):
    soundfile.write(path, string(key, rate_hz=RATE_HZ, **options), RATE_HZ)


def test_measures_what_it_can_and_says_why_the_rest_was_left_out(tmp_path):
    record(tmp_path / "A4.wav", 69, cents=2)
    record(tmp_path / "take1.flac", 50)
    record(tmp_path / "C3.wav", 60)
    record(tmp_path / "._A2.wav", 45)
    noisy = string(69, 2, rate_hz=RATE_HZ, seconds=0.4) + noise(0.02, 0.4, RATE_HZ)
    soundfile.write(tmp_path / "A4 again.wav", noisy, RATE_HZ)
    (tmp_path / "E2.wav").write_text("lost")
    (tmp_path / "notes.txt").write_text("tuned in May")

    estimates, left_out = survey_folder(tmp_path, EarSettings())
    assert list(estimates) == [50, 69]
    assert estimates[69].cents == pytest.approx(2, abs=0.1)
    reasons = {path.name: reason for path, reason in left_out.items()}
    assert set(reasons) == {"C3.wav", "A4 again.wav", "E2.wav"}
    assert "sounds like C4, not C3" in reasons["C3.wav"]


def test_b_at_the_top_follows_this_piano(tmp_path):
    for key in (78, 84, 90, 108):
        record(tmp_path / f"{note_name(key)}.wav", key, b=1.5 * typical_b(key))
    top = measure_folder(tmp_path, EarSettings())[108]
    assert not top.b_measured
    assert top.b == pytest.approx(1.5 * typical_b(108), rel=0.03)
    assert top.f0_hz == pytest.approx(top.f1_hz / (1 + top.b) ** 0.5)


def test_a_folder_of_folders_points_inside(tmp_path):
    (tmp_path / "mf").mkdir()
    with pytest.raises(InputError, match=r"Try a folder inside it, such as .*mf"):
        measure_folder(tmp_path, EarSettings())
