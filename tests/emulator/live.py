"""Real devices with no hardware: an emulated Uno behind a pty, and a private sound server."""

import contextlib
import os
import pty
import select
import shutil
import subprocess
import tempfile
import threading
import time
import tty
from pathlib import Path

import numpy as np

from tests.emulator.uno import CLOCK_HZ, EmulatedUno

RATE_HZ = 48_000
# If the machine stalls us, the board's clock stalls too, or it would blame the daemon's heartbeat.
LONGEST_STRIDE_S = 0.02


def sound_tools_present():
    return all(shutil.which(tool) for tool in ("pulseaudio", "pacat"))


@contextlib.contextmanager
def high_priority():
    """Threads and processes started inside inherit it. Without the right to it, do without."""
    before = os.getpriority(os.PRIO_PROCESS, 0)
    with contextlib.suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, 0, -15)
    try:
        yield
    finally:
        os.setpriority(os.PRIO_PROCESS, 0, before)


class UnoOnPty:
    """Runs in step with the wall clock. Like a real Uno, it is reset when its port is opened."""

    def __init__(self, bootloader_hex=None):
        self.uno = EmulatedUno()
        if bootloader_hex:
            self.uno.make_blank(bootloader_hex)
        self.lock = threading.Lock()
        self.blows = []  # the force of each, as the duty of the solenoid's pin
        self._powered = 0
        self._master, slave = pty.openpty()
        tty.setraw(slave)
        self.path = os.ttyname(slave)
        os.close(slave)
        self._running = True
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._running = False
        self._thread.join()
        os.close(self._master)
        self.uno.__exit__()

    def press_pedal(self):
        with self.lock:
            self.uno.press_pedal(self.uno.now_s)

    def set_stop_button(self, pressed):
        with self.lock:
            self.uno.set_stop_button(pressed, self.uno.now_s)

    def _watch_striker(self):
        pins = self.uno.pins
        if pins.blows == len(self.blows):
            self._powered = pins.striker_cycles
        elif (cycles := pins.now - pins.last_blow) > 0.02 * CLOCK_HZ:
            # A full blow has no falling edge yet, so none of it has been counted.
            self.blows.append(min((pins.striker_cycles - self._powered) / cycles, 1.0) or 1.0)

    def _serve(self):
        poller, was_open, last_s = select.poll(), False, time.monotonic()
        poller.register(self._master, select.POLLIN)
        while self._running:
            events = sum(event for _, event in poller.poll(2))
            is_open, data = not events & select.POLLHUP, b""
            if events & select.POLLIN:
                with contextlib.suppress(OSError):
                    data = os.read(self._master, 4096)
            elif not is_open:
                time.sleep(0.002)
            wall_s = time.monotonic()
            stride_s, last_s = min(wall_s - last_s, LONGEST_STRIDE_S), wall_s
            with self.lock:
                if is_open and not was_open:
                    self.uno.reset(self.uno.now_s, "EXTERNAL")
                said = self.uno.receive(data, self.uno.now_s + stride_s)
                self._watch_striker()
            was_open = is_open
            if said and is_open:
                os.write(self._master, said)


class SoundServer:
    """A PulseAudio of our own, on a Unix socket, whose null sink's monitor is the microphone."""

    def __init__(self):
        # A short path: a socket's name may have only 107 bytes.
        self._folder = Path(tempfile.mkdtemp(prefix="tunerd-pulse-", dir="/tmp"))
        self._socket = self._folder / "native"
        (self._folder / "client.conf").write_text("autospawn = no\n")
        self.environment = {
            "PULSE_SERVER": f"unix:{self._socket}",
            "PULSE_CLIENTCONFIG": str(self._folder / "client.conf"),
            "PULSE_COOKIE": str(self._folder / "cookie"),
            "XDG_RUNTIME_DIR": str(self._folder),
            "JACK_NO_START_SERVER": "1",
        }
        self.process = None
        self._players = []

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _spawn(self, command, **options):
        home = {"HOME": str(self._folder), "XDG_CONFIG_HOME": str(self._folder)}
        nowhere = {"DBUS_SESSION_BUS_ADDRESS": f"unix:path={self._folder}/no-bus"}
        environment = os.environ | self.environment | home | nowhere
        return subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL, **options)

    def start(self):
        self._socket.unlink(missing_ok=True)
        sink = f"module-null-sink sink_name=room rate={RATE_HZ} format=float32le norewinds=1"
        socket = f"module-native-protocol-unix auth-anonymous=1 socket={self._socket}"
        options = "-n --exit-idle-time=-1 --use-pid-file=no --high-priority=no --realtime=no"
        self.process = self._spawn(["pulseaudio", *options.split(), "-L", sink, "-L", socket])
        deadline_s = time.monotonic() + 20
        while not self._socket.exists():
            assert self.process.poll() is None and time.monotonic() < deadline_s, "no PulseAudio"
            time.sleep(0.02)

    def stop(self):
        self.process.kill()
        self.process.wait()
        while self._players:
            player, thread = self._players.pop()
            player.kill()
            player.wait()
            thread.join()

    def play(self, blocks, *, latency_ms=300):
        """Play mono blocks of 50 ms, each made as late as the latency allows."""
        command = f"pacat --format=float32le --channels=1 --rate={RATE_HZ}"
        player = self._spawn(
            [*command.split(), f"--latency-msec={latency_ms}", "--process-time-msec=10"],
            stdin=subprocess.PIPE,
            bufsize=0,
            pipesize=4096,  # the least there is: sound that waits in the pipe is latency too
        )

        def feed():
            with contextlib.suppress(BrokenPipeError), player.stdin as pipe:
                for block in blocks:
                    pipe.write(np.asarray(block, "<f4").tobytes())

        self._players.append((player, threading.Thread(target=feed, daemon=True)))
        self._players[-1][1].start()


def tone_blocks(hz, level=0.2, noise=1e-4):
    rng, frames, start = np.random.default_rng(0), RATE_HZ // 20, 0
    while True:
        t = (start + np.arange(frames)) / RATE_HZ
        yield level * np.sin(2 * np.pi * hz * t) + rng.normal(0, noise, frames)
        start += frames
