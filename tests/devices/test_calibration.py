import pytest

from tunerd.devices.calibration import Calibration, load_calibration, save_calibration
from tunerd.errors import InputError


def test_it_is_absent_until_saved(tmp_path):
    assert load_calibration(tmp_path / "state") is None
    calibration = Calibration(direction_confirmed=True, tighten_dir_high=False, slack_deg=3.1)
    save_calibration(tmp_path / "state", calibration)
    assert load_calibration(tmp_path / "state") == calibration


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_survives_an_editor(tmp_path, encoding):
    (tmp_path / "calibration.json").write_text('{"version": 1,\r\n"slack_deg": 3}', encoding)
    assert load_calibration(tmp_path) == Calibration(slack_deg=3, direction_confirmed=False)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "damaged"),
        ("[" * 60_000, "damaged"),
        ("[]", "no version"),
        ('{"version": 2, "new": 1}', "newer tunerd"),
        ('{"version": 1, "direction_confirmed": true}', "does not give it"),
        ('{"version": 1, "tighten_dir_high": "no"}', "tighten_dir_high"),
        ('{"version": 1, "gain_cents_per_deg": NaN}', "gain_cents_per_deg"),
    ],
    ids=lambda value: value[:20],
)
def test_an_unusable_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "calibration.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_calibration(tmp_path)
