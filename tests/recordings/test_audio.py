import os
import shutil
import subprocess

import numpy as np
import pytest
import soundfile

from tests.ear.tones import RATE_HZ, steady, string
from tunerd.config.ear import EarSettings
from tunerd.errors import InputError
from tunerd.recordings import read_audio
from tunerd.recordings.folder import measure_file


def cents_in(path):
    return measure_file(path, EarSettings()).estimate.cents


@pytest.mark.parametrize(
    ("suffix", "subtype", "rate_hz"),
    [
        ("wav", "PCM_U8", 16_000),
        ("wav", "PCM_16", 44_100),
        ("wav", "PCM_24", 96_000),
        ("wav", "PCM_32", 192_000),
        ("wav", "FLOAT", 48_000),
        ("wav", "DOUBLE", 22_050),
        ("flac", "PCM_24", 88_200),
        ("aiff", "PCM_16", 44_100),
        ("ogg", "VORBIS", 44_100),
        ("mp3", "MPEG_LAYER_III", 44_100),
    ],
)
def test_reads_each_format(tmp_path, suffix, subtype, rate_hz):
    path = tmp_path / f"A3.{suffix}"
    soundfile.write(path, string(57, 6, seconds=1, rate_hz=rate_hz), rate_hz, subtype)
    assert cents_in(path) == pytest.approx(6, abs=0.15)


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
def test_reads_m4a_through_ffmpeg(tmp_path):
    soundfile.write(tmp_path / "in.wav", string(57, 6), RATE_HZ)
    subprocess.run(["ffmpeg", "-v", "error", "-i", "in.wav", "A3.m4a"], cwd=tmp_path, check=True)
    assert cents_in(tmp_path / "A3.m4a") == pytest.approx(6, abs=0.15)


def test_m4a_without_ffmpeg_says_what_to_install(tmp_path, monkeypatch):
    (tmp_path / "A3.m4a").write_bytes(b"\0\0\0\x18ftypM4A \0\0\0\0")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="needs ffmpeg"):
        read_audio(tmp_path / "A3.m4a")


@pytest.mark.parametrize(
    "channels",
    [
        lambda note: [note, -note],
        lambda note: [0 * note, note],
        lambda note: [steady(50, [0.4]), note],
        lambda note: [note + 0.5],
        lambda note: [note * 32768],
    ],
    ids=["inverted", "dead", "dead and humming", "DC offset", "integer scale"],
)
def test_gets_the_note_from_awkward_channels(tmp_path, channels):
    soundfile.write(tmp_path / "A3.wav", np.transpose(channels(string(57, 6))), RATE_HZ, "FLOAT")
    assert cents_in(tmp_path / "A3.wav") == pytest.approx(6, abs=0.1)


def test_a_file_cut_short_gives_what_it_has(tmp_path):
    path = tmp_path / "A3.flac"
    soundfile.write(path, string(57, 6, seconds=4), RATE_HZ)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    assert cents_in(path) == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda path: None, "No such file"),
        (lambda path: path.touch(), "empty"),
        (lambda path: path.write_text("A4, 440 Hz"), "not audio"),
        (os.mkfifo, "not an ordinary file"),
        (lambda path: soundfile.write(path, np.zeros(0), 44_100), "no samples"),
        (lambda path: soundfile.write(path, np.zeros(61 * 8000), 8000), "limit of 60 s"),
        (lambda path: soundfile.write(path, np.zeros(99), 4000), "4000 Hz"),
        (lambda path: soundfile.write(path, np.zeros((99, 9)), 8000), "9 channels"),
        (lambda path: soundfile.write(path, np.full(99, np.nan), 8000, "FLOAT"), "not numbers"),
    ],
)
def test_a_bad_file_is_refused_with_its_reason(tmp_path, make, reason):
    make(tmp_path / "A4.wav")
    with pytest.raises(InputError, match=reason):
        read_audio(tmp_path / "A4.wav")
