"""Measure a folder of single notes."""

from tunerd.ear.clip import measure_clip
from tunerd.recordings.audio import SUFFIXES, read_audio
from tunerd.recordings.names import key_from_name


def survey_folder(folder, settings):
    found = {
        key_from_name(p): measure_clip(*read_audio(p), key_from_name(p))
        for p in sorted(folder.iterdir())
        if p.suffix in SUFFIXES and key_from_name(p)
    }
    return {k: e for k, e in found.items() if e}, {}


def measure_folder(folder, settings):
    return survey_folder(folder, settings)[0]
