"""Measure recordings of single notes, one file or a piano's worth."""

import dataclasses
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tunerd.config.ear import EarSettings
from tunerd.ear.clip import Measured, NoNote, measure_clip
from tunerd.ear.estimate import Estimate
from tunerd.errors import InputError
from tunerd.notes import A4, f0_from_f1, note_name, typical_b
from tunerd.recordings.audio import SUFFIXES, UnreadableAudio, read_audio
from tunerd.recordings.names import key_from_name

_MODEL_NOTES, _FEWEST_MODEL_NOTES = 12, 3


@dataclass(frozen=True, slots=True)
class Finding:
    """What one file gave. It is in order unless there is a `reason`."""

    path: Path
    named_key: int | None
    measured: Measured | None = None
    reason: str | None = None
    readable: bool = True
    b_from_piano: bool = False  # B could not be measured, and follows the other notes

    @property
    def estimate(self) -> Estimate | None:
        return self.measured.estimate if self.measured and not self.reason else None

    @property
    def doubt(self) -> str | None:
        """A note that is nearer another key may be far out of tune, or wrongly named."""
        measured, estimate = self.measured, self.estimate
        if not (measured and estimate) or measured.heard_key == estimate.key:
            return None
        side = "flat" if estimate.cents < 0 else "sharp"
        return f"it sounds nearer {note_name(measured.heard_key)}: far {side}, or wrongly named"

    @property
    def warnings(self) -> list[str]:
        measured, estimate = self.measured, self.estimate
        if not (measured and estimate):
            return []
        clipped = "clipped: record it more quietly" if measured.clipped else None
        unison = "more than one string may be sounding" if estimate.unison_suspected else None
        return [warning for warning in (self.doubt, clipped, unison) if warning]


def find_audio(folder: Path) -> list[Path]:
    """The recordings in a folder and in those within it. Raises InputError if there are none."""
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        found += _by_key(Path(parent, name) for name in names)
    return found or list_audio(folder)


def _by_key(paths: Iterable[Path]) -> list[Path]:
    audio = [path for path in paths if path.suffix.lower() in SUFFIXES and path.name[0] != "."]
    return sorted(audio, key=lambda path: (key_from_name(path) or math.inf, path))


def list_audio(folder: Path) -> list[Path]:
    """The recordings in a folder, from the lowest key up. Raises InputError if it has none."""
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(
            f"cannot read the folder {folder}: {error.strerror}. "
            "Name a folder of single notes, like A4.wav."
        ) from error
    files = _by_key(path for path in entries if not path.is_dir())
    if not files:
        inner = next((path for path in entries if path.is_dir()), None)
        cure = f"Try a folder inside it, such as {inner}." if inner else "Name another folder."
        raise InputError(f"{folder} holds no WAV, FLAC, AIFF, Ogg, MP3 or M4A files. {cure}")
    return files


def measure_file(path: Path, settings: EarSettings, key: int | None = None) -> Finding:
    """The key is `key`, else the one in the file's name, else the one heard."""
    named = key_from_name(path) if key is None else key
    try:
        measured = measure_clip(*read_audio(path), settings, key=named)
    except UnreadableAudio as error:
        return Finding(path, named, reason=error.reason, readable=False)
    except NoNote as error:
        return Finding(path, named, reason=str(error))
    if named is None or named == measured.estimate.key:
        return Finding(path, named, measured)
    cure = "rename the file" if key is None else "check --key"
    reason = f"it sounds like {note_name(measured.heard_key)}, not {note_name(named)}; {cure}"
    return Finding(path, named, measured, reason)


def with_piano_b(findings: Sequence[Finding]) -> list[Finding]:
    """Where B could not be measured, follow the nearest notes of these in which it could."""
    known = [e for finding in findings if (e := finding.estimate) and e.b_measured and e.b > 0]
    modelled = []
    for finding in findings:
        measured, estimate = finding.measured, finding.estimate
        if measured and estimate and not estimate.b_measured:
            b = _piano_b(estimate.key, known)
            if b is not None:
                estimate = dataclasses.replace(estimate, b=b, f0_hz=f0_from_f1(estimate.f1_hz, b))
                measured = dataclasses.replace(measured, estimate=estimate)
                finding = dataclasses.replace(finding, measured=measured, b_from_piano=True)
        modelled.append(finding)
    return modelled


def _piano_b(key: int, known: Sequence[Estimate]) -> float | None:
    """The typical curve, scaled to this piano. The bass bridge says nothing of the treble."""
    alike = [other for other in known if (other.key >= A4 - 12) == (key >= A4 - 12)]
    nearest = sorted(alike, key=lambda other: abs(other.key - key))[:_MODEL_NOTES]
    if len(nearest) < _FEWEST_MODEL_NOTES:
        return None
    return typical_b(key) * float(np.median([other.b / typical_b(other.key) for other in nearest]))


def survey_folder(
    folder: Path, settings: EarSettings
) -> tuple[dict[int, Estimate], dict[Path, str]]:
    """Each key's estimate, and the files that were left out, each with its reason."""
    best: dict[int, tuple[Estimate, Path]] = {}
    left_out: dict[Path, str] = {}
    for finding in with_piano_b([measure_file(path, settings) for path in list_audio(folder)]):
        estimate = finding.estimate
        if estimate is None:
            left_out[finding.path] = finding.reason or ""
            continue
        takes = [(estimate, finding.path), *([best[estimate.key]] if estimate.key in best else [])]
        takes.sort(key=lambda take: (not take[0].b_measured, take[0].sigma_cents))
        best[estimate.key] = takes[0]
        for _, path in takes[1:]:
            left_out[path] = f"another recording of {note_name(estimate.key)} is clearer"
    return {key: best[key][0] for key in sorted(best)}, left_out


def measure_folder(folder: Path, settings: EarSettings) -> dict[int, Estimate]:
    """The estimate of each key that has a readable recording in the folder."""
    return survey_folder(folder, settings)[0]
