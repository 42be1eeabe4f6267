"""Recordings of single notes: reading them, and measuring them."""

from tunerd.recordings.audio import read_audio
from tunerd.recordings.folder import measure_folder, survey_folder
from tunerd.recordings.names import key_from_name

__all__ = ["key_from_name", "measure_folder", "read_audio", "survey_folder"]
