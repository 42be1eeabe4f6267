"""Fixtures that several folders of tests import."""

import importlib.util

import pytest

from tests.emulator.live import SoundServer, UnoOnPty, high_priority, sound_tools_present
from tests.emulator.uno import PACKAGES, EmulatedUno, tools_present

needs_emulator = pytest.mark.skipif(
    not tools_present(), reason=f"the emulator needs the Debian packages {PACKAGES}"
)


@pytest.fixture
def uno():
    if not tools_present():
        pytest.skip(needs_emulator.kwargs["reason"])
    with EmulatedUno() as board:
        yield board


@pytest.fixture
def live_uno():
    if not tools_present():
        pytest.skip(needs_emulator.kwargs["reason"])
    with high_priority(), UnoOnPty() as board:
        yield board


@pytest.fixture
def sound_server(monkeypatch):
    if not sound_tools_present() or not importlib.util.find_spec("pyaudio"):
        pytest.skip("needs PyAudio, pulseaudio, pulseaudio-utils and libasound2-plugins")
    with high_priority(), SoundServer() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server
