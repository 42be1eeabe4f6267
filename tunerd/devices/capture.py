"""Records through PyAudio, as a process of its own: `capture.py NAME CHANNEL BLOCK_SECONDS`.

PortAudio can hang for good when a device is unplugged, keeps its first list of devices, and lets
ALSA print to stderr. A process can be killed, starts with a fresh list, and has its own stderr.

Its stdout is one line of JSON about the device, and then blocks, each after a BLOCK_HEADER.
"""

import contextlib
import itertools
import json
import os
import queue
import struct
import sys
import threading
import time
from collections.abc import Mapping
from typing import Any, NoReturn

# When the block came (time.monotonic), whether samples were lost before it, and its size in bytes.
BLOCK_HEADER = struct.Struct("<d?I")
# A stream can say that it is active and yet deliver nothing.
STALL_S = 2.0
STALLED_STATUS = 3
FALLBACK_RATES_HZ = (48_000, 44_100, 96_000, 88_200, 32_000, 192_000, 24_000, 22_050, 16_000)
# PortAudio's codes, best first.
SAMPLE_FORMATS = {"float32": 1, "int32": 2, "int24": 4, "int16": 8}
INPUT_OVERFLOW = 2
MAX_WAITING_BLOCKS = 100

Device = Mapping[str, Any]


class Unusable(Exception):
    """Its argument is a word that the microphone turns into advice."""


def choose_device(audio: Any, inputs: list[Device], name: str) -> Device:
    if name.lower() == "default":
        with contextlib.suppress(OSError):
            return dict(audio.get_default_input_device_info())
    matches = [device for device in inputs if name.lower() == device["name"].lower()] or [
        device for device in inputs if name.lower() in device["name"].lower()
    ]
    if len(matches) != 1:
        raise Unusable("ambiguous" if matches else "missing")
    return matches[0]


def open_stream(
    audio: Any, device: Device, channel: int, block_s: float, callback: Any
) -> dict[str, Any]:
    """Start a stream in the first form that the device takes, and describe it."""
    most = int(device["maxInputChannels"])
    if channel > most:
        raise Unusable("channel")
    rates = dict.fromkeys((round(device["defaultSampleRate"]), *FALLBACK_RATES_HZ))
    # Asked for one channel, a sound server would mix the two.
    counts = dict.fromkeys((min(max(channel, 2), most), channel, most))
    for rate, channels, sample_format in itertools.product(rates, counts, SAMPLE_FORMATS):
        if rate >= min(FALLBACK_RATES_HZ):
            with contextlib.suppress(OSError, ValueError):
                audio.open(
                    rate=rate,
                    channels=channels,
                    format=SAMPLE_FORMATS[sample_format],
                    input=True,
                    input_device_index=device["index"],
                    frames_per_buffer=round(rate * block_s),
                    stream_callback=callback,
                )
                return {"rate_hz": rate, "channels": channels, "sample_format": sample_format}
    raise Unusable("busy")


def record(name: str, channel: int, block_s: float) -> int:
    # Keep the libraries' prints out of the stream of blocks.
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    blocks: queue.Queue[bytes] = queue.Queue(MAX_WAITING_BLOCKS)
    lost = False

    def on_block(data: bytes, frames: int, times: object, flags: int) -> tuple[None, int]:
        nonlocal lost
        lost = lost or bool(flags & INPUT_OVERFLOW)
        try:
            blocks.put_nowait(BLOCK_HEADER.pack(time.monotonic(), lost, len(data)) + data)
            lost = False
        except queue.Full:
            lost = True
        return None, 0

    about: dict[str, Any] = {"inputs": []}
    try:
        import pyaudio

        audio = pyaudio.PyAudio()
        devices = [audio.get_device_info_by_index(n) for n in range(audio.get_device_count())]
        inputs: list[Device] = [device for device in devices if device["maxInputChannels"]]
        about["inputs"] = [device["name"] for device in inputs]
        device = choose_device(audio, inputs, name)
        about["name"] = device["name"]
        about |= open_stream(audio, device, channel, block_s, on_block)
    except ImportError:
        about["problem"] = "pyaudio"
    except Unusable as problem:
        about["problem"] = str(problem)
    message = json.dumps(about).encode() + b"\n"
    while True:
        out.write(message)
        out.flush()
        try:
            message = blocks.get(timeout=STALL_S)
        except queue.Empty:
            return STALLED_STATUS


def _leave_with_parent() -> NoReturn:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    status = 1
    try:
        status = record(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))
    finally:
        # An orderly exit would close the stream, which is one of the calls that hang.
        os._exit(status)
