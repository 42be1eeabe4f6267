"""Audio files, as people record them, to mono samples."""

import io
import os
import shutil
import subprocess
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from tunerd.errors import InputError

LONGEST_S = 60.0
LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 8_000, 192_000
MOST_CHANNELS = 8
FFMPEG_SUFFIXES = (".m4a", ".mp4", ".aac")
SUFFIXES = (
    *(".wav", ".wave", ".flac", ".aif", ".aiff", ".aifc", ".ogg", ".oga", ".opus", ".mp3"),
    *FFMPEG_SUFFIXES,
)
_FFMPEG_TIMEOUT_S = 30.0
_MOST_OVER = 8.0  # times full scale
_LEVEL_CELLS = 32
_CHUNK_FRAMES = 2**14

Samples = NDArray[np.float32]


class UnreadableAudio(InputError):
    """A file gives no samples. `reason` says why, without the path."""

    def __init__(self, path: Path, reason: str) -> None:
        super().__init__(f"{path}: {reason}")
        self.reason = reason


def read_audio(path: Path) -> tuple[Samples, float]:
    """Mono samples with no DC offset, and their rate in hertz. Raises UnreadableAudio."""
    import soundfile

    try:
        if path.exists() and not path.is_file():
            raise UnreadableAudio(path, "this is not an ordinary file")
        with path.open("rb") as file:
            head = file.read(12)
            if not head:
                raise UnreadableAudio(path, "the file is empty; record the note again")
            file.seek(0)
            is_mp4 = head[4:8] == b"ftyp"
            needs_ffmpeg = is_mp4 or path.suffix.lower() == ".aac"
            channels, rate_hz = _decode(
                path, _through_ffmpeg(path, is_mp4) if needs_ffmpeg else file
            )
    except OSError as error:
        raise UnreadableAudio(path, f"cannot read it: {error.strerror or error}") from error
    except soundfile.SoundFileError as error:
        reason = "not audio, or damaged; use WAV, FLAC, AIFF, Ogg, MP3 or M4A"
        raise UnreadableAudio(path, reason) from error
    if not np.isfinite(channels).all():
        raise UnreadableAudio(path, "some samples are not numbers; export the file again")
    return _mono(channels), rate_hz


def _decode(path: Path, file: BinaryIO) -> tuple[Samples, float]:
    import soundfile

    with soundfile.SoundFile(file) as sound:
        rate_hz = float(sound.samplerate)
        if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
            raise UnreadableAudio(path, f"its rate is {rate_hz:g} Hz; record at 16 to 192 kHz")
        if sound.channels > MOST_CHANNELS:
            raise UnreadableAudio(path, f"it has {sound.channels} channels; export mono or stereo")
        # A header can be wrong about the length, so count what is really there.
        chunks: list[Samples] = []
        frames = 0
        while True:
            try:
                chunk = sound.read(_CHUNK_FRAMES, dtype="float32", always_2d=True)
            except soundfile.SoundFileError:
                if not chunks:
                    raise
                break  # the file was cut short, but the note is at its start
            if not len(chunk):
                break
            chunks.append(chunk)
            frames += len(chunk)
            if frames > LONGEST_S * rate_hz:
                reason = f"longer than the limit of {LONGEST_S:g} s; cut it down to one note"
                raise UnreadableAudio(path, reason)
    if not chunks:
        raise UnreadableAudio(path, "the file holds no samples; record the note again")
    return np.concatenate(chunks), rate_hz


def _through_ffmpeg(path: Path, is_mp4: bool) -> BinaryIO:
    ffmpeg = shutil.which("ffmpeg")
    if ffmpeg is None:
        raise UnreadableAudio(path, "M4A needs ffmpeg; install it, or save the note as WAV")
    # The format is named so that a playlist in disguise cannot make ffmpeg open anything else.
    source = ["-f", "mov" if is_mp4 else "aac", "-i", f"file:{os.fspath(path.absolute())}"]
    sink = ["-vn", "-t", str(LONGEST_S + 1), "-c:a", "pcm_f32be", "-f", "au", "-"]
    try:
        done = subprocess.run(
            [ffmpeg, "-nostdin", "-v", "error", *source, *sink],
            capture_output=True,
            timeout=_FFMPEG_TIMEOUT_S,
            check=True,
        )
    except subprocess.SubprocessError as error:
        raise UnreadableAudio(path, "ffmpeg finds no audio in it; save it as WAV") from error
    return io.BytesIO(done.stdout)


def _mono(channels: Samples) -> Samples:
    """The liveliest channel. A mix would cancel partials that reach two microphones out of step."""
    rows = np.ascontiguousarray(channels.T)
    if (peak := np.abs(rows).max()) > _MOST_OVER:
        rows /= peak  # floats that were saved on the scale of integers
    rows -= rows.mean(axis=1, keepdims=True)
    if len(rows) == 1 or rows.shape[1] < _LEVEL_CELLS:
        return np.array(rows[0])
    # A dead channel may well be loud with hum or hiss, but its level does not change.
    cells = rows[:, : rows.shape[1] // _LEVEL_CELLS * _LEVEL_CELLS].reshape(
        len(rows), _LEVEL_CELLS, -1
    )
    levels = cells.std(axis=2)
    return np.array(rows[np.argmax(levels.std(axis=1) + 0.01 * levels.mean(axis=1))])
