import asyncio
import signal
import time

import numpy as np
import pytest
import structlog
from structlog.testing import capture_logs

from tests.emulator.live import tone_blocks
from tunerd.config.rig import RigSettings
from tunerd.devices.microphone import STALL_S, InputDevice, PyAudioMicrophone, decode
from tunerd.devices.seams import MicrophoneLost

# Stands in for PyAudio in the recording process: a fussy interface, 24 bits and four channels at
# 48 kHz or nothing, whose clock runs 1 % fast. It hurries through 250 blocks, with an overflow
# among them and in lumps that beat against ours, and then stalls.
FUSSY_PYAUDIO = """
import os, time
START = time.monotonic()

class PyAudio:
    reads = 0
    def __init__(self):
        print("ALSA lib pcm.c: chatter", flush=True)
        os.write(2, b"ALSA lib pcm.c: chatter")
    def get_device_count(self): return 3
    def get_default_input_device_info(self): raise OSError
    def get_device_info_by_index(self, index):
        name, inputs = [("HDMI USB", 0), ("USB Webcam", 1), ("USB Interface", 4)][index]
        return dict(index=index, name=name, maxInputChannels=inputs, defaultSampleRate=44100.0)
    def open(self, rate, channels, format, **rest):
        if (rate, channels, format) != (48000, 4, 4):
            raise OSError("Invalid sample rate")
        self.closed = False
        return self
    def read(self, frames, exception_on_overflow):
        if self.closed:
            raise OSError(-9988, "Stream closed")
        if frames == 1:
            return bytes(5) + bytes([0x40]) + bytes(6)
        self.reads += 1
        if self.reads == 6:
            self.closed = True
            raise OSError(-9981, "Input overflowed")
        time.sleep(0.002 if self.reads <= 251 else 999)
        time.monotonic = lambda: START + (self.reads * 2400 + self.get_read_available()) / 48480
        return (bytes(5) + bytes([0x40]) + bytes(6)) * frames
    def get_read_available(self):
        return self.reads * 7 % 2400
"""


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    (tmp_path / "pyaudio.py").write_text(FUSSY_PYAUDIO)
    return tmp_path / "pyaudio.py"


@pytest.mark.parametrize(
    "sample_format, data",
    [
        ("int16", np.array([1, -(2**14), 1, 2**13], "<i2").tobytes()),
        ("int24", bytes.fromhex("010000 0000c0 010000 000020")),
        ("int32", np.array([1, -(2**30), 1, 2**29], "<i4").tobytes()),
        ("float32", np.array([np.nan, -0.5, 1, 0.25], "<f4").tobytes()),
    ],
)
def test_every_format_decodes_to_the_chosen_channel(sample_format, data):
    samples = decode(data, InputDevice("", 48_000, 2, sample_format), channel=2)
    assert samples.dtype == np.float32 and samples.tolist() == [-0.5, 0.25]


@pytest.mark.realtime
def test_a_fussy_device_is_taken_as_it_is_and_its_faults_are_told(stand_in, capfd):
    async def scene():
        microphone = PyAudioMicrophone(
            RigSettings(microphone="interface", microphone_channel=2), 50
        )
        await microphone.open()
        assert microphone.device == InputDevice("USB Interface", 48_000, 4, "int24")
        assert microphone.rate_hz == pytest.approx(48_002.4)
        blocks = [await microphone.read() for _ in range(250)]
        assert [n for n, block in enumerate(blocks) if block.after_gap] == [5]
        assert blocks[0].samples.tolist() == [0.5] * 2400
        with pytest.raises(MicrophoneLost, match="stopped"):
            await microphone.read()
        await microphone.close()

    structlog.reset_defaults()  # a command run by an earlier test leaves its log level behind
    with capture_logs() as logs:
        asyncio.run(scene())
    assert [entry["event"] for entry in logs] == [
        "microphone_opened",
        "microphone_overflow",
        "sample_rate_off",
    ]
    assert logs[0]["name"] == "USB Interface"
    assert logs[2]["ppm"] == pytest.approx(9950, abs=60)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "settings, cure",
    [
        ({"microphone": "Yeti"}, "named like 'Yeti'.*USB Webcam; USB Interface"),
        ({"microphone": "usb"}, "Several"),
        ({"microphone": "default"}, "No microphone was found"),
        ({"microphone": "webcam", "microphone_channel": 2}, "no input 2"),
        ({"microphone": "webcam"}, "will not record"),
    ],
)
def test_a_microphone_that_cannot_be_opened_says_why(stand_in, settings, cure):
    with pytest.raises(MicrophoneLost, match=cure):
        asyncio.run(PyAudioMicrophone(RigSettings(**settings)).open())


def test_without_pyaudio_the_error_gives_the_install_line(stand_in):
    stand_in.write_text("raise ImportError")
    with pytest.raises(MicrophoneLost, match="pip install"):
        asyncio.run(PyAudioMicrophone(RigSettings()).open())


# One input that counts its frames. As ALSA does, it loses some in the middle of a read, and tells
# of that at the next.
COUNTING_PYAUDIO = """
import array, time
START = time.monotonic()

class PyAudio:
    frame, untold = 0, False
    def get_device_count(self): return 1
    def get_default_input_device_info(self): return self.get_device_info_by_index(0)
    def get_device_info_by_index(self, index):
        return dict(index=0, name={name!r}, maxInputChannels=1, defaultSampleRate={rate_hz})
    def open(self, **options): return self
    def get_read_available(self): return 0
    def read(self, frames, exception_on_overflow):
        if self.untold:
            self.untold = False
            raise OSError(-9981, "Input overflowed")
        time.sleep(0.001)
        numbers = list(range(self.frame, self.frame + frames))
        if {gap_at} in numbers:
            self.untold = True
            numbers = [number + 500 * (number >= {gap_at}) for number in numbers]
        self.frame = numbers[-1] + 1
        time.monotonic = lambda: START + self.frame / {true_rate_hz}
        return array.array("f", [number / 2**23 for number in numbers]).tobytes()
"""


def listen(stand_in, blocks, *, calibrated=None, **device):
    usual = {"name": "Desk (hw:2,0)", "rate_hz": 48_000, "true_rate_hz": 48_000, "gap_at": -1}
    stand_in.write_text(COUNTING_PYAUDIO.format(**usual | device))
    microphone = PyAudioMicrophone(RigSettings(), 100, calibrated)

    async def scene():
        try:
            await microphone.open()
            return [await microphone.read() for _ in range(blocks)]
        finally:
            await microphone.close()

    return microphone, asyncio.run(scene())


def test_every_gap_lies_just_before_a_marked_block(stand_in):
    _, blocks = listen(stand_in, 10, gap_at=4 * 2400 + 1000)
    steps = np.diff(np.concatenate([block.samples for block in blocks]) * 2**23)
    marked = [2400 * number for number, block in enumerate(blocks) if block.after_gap]
    assert (np.flatnonzero(steps != 1) + 1).tolist() == marked == [4 * 2400]


@pytest.mark.parametrize(
    "device, cause",
    [
        ({"name": "Buds", "rate_hz": 8000}, "Buds.*Bluetooth headset.*built-in microphone"),
        ({"rate_hz": 44_100}, "44.1 kHz.*147 cents flat.*Set both to 48 kHz"),
        ({"true_rate_hz": 44_100}, "147 cents sharp"),
    ],
)
def test_sound_that_would_mislead_is_refused_with_its_cause(stand_in, device, cause):
    with pytest.raises(MicrophoneLost, match=cause):
        listen(stand_in, 200, **device)


def test_another_microphone_than_the_calibrated_one_is_told_and_not_corrected(stand_in):
    same, _ = listen(stand_in, 1, calibrated="Desk (hw:1,0)")
    assert same.warnings == [] and same.rate_hz == pytest.approx(48_004.8)
    other, _ = listen(stand_in, 1, calibrated="Yeti")
    assert "is Desk (hw:2,0), but tunerd was calibrated with Yeti" in other.warnings[0]
    assert other.rate_hz == 48_000


def pitch_hz(samples, rate_hz):
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), 20 * round(rate_hz)))
    return spectrum.argmax() / 20


@pytest.mark.realtime
def test_real_pyaudio_hears_a_tone_and_comes_back_after_a_stall_and_an_unplugging(
    sound_server, capfd
):
    async def hear(microphone, hz):
        sound_server.play(tone_blocks(hz))
        await microphone.open()
        await asyncio.sleep(1)
        microphone.discard()
        asked_s = asyncio.get_running_loop().time()
        blocks = [await microphone.read() for _ in range(10)]
        assert blocks[0].arrived_s > asked_s - 0.001
        samples = np.concatenate([block.samples for block in blocks])
        assert pitch_hz(samples, microphone.rate_hz) == pytest.approx(hz, abs=0.2)
        peaks = [block.samples.max() for block in blocks]  # one with a dropout in it overshoots
        assert np.median(peaks) == pytest.approx(0.2, abs=0.01)

    async def expect_loss(microphone):
        started_s = time.monotonic()
        with pytest.raises(MicrophoneLost):
            while True:
                await microphone.read()
        await microphone.close()
        assert time.monotonic() - started_s < STALL_S + 3
        sound_server.stop()
        sound_server.start()

    async def scene():
        microphone = PyAudioMicrophone(RigSettings(microphone="pulse"))
        await hear(microphone, 440)
        assert "Monitor of" in microphone.name
        sound_server.process.send_signal(signal.SIGSTOP)
        await expect_loss(microphone)
        await hear(microphone, 220)
        sound_server.process.kill()
        await expect_loss(microphone)
        await hear(microphone, 880)
        await microphone.close()

    asyncio.run(scene())
    assert "ALSA" not in capfd.readouterr().err
