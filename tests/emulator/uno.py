"""The real firmware image on simavr, behind the same methods as the virtual rig's board."""

import atexit
import ctypes
import functools
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tunerd.devices import firmware

CLOCK_HZ = 16_000_000
BYTE_S = 1500 / CLOCK_HZ
# Debian's build of Optiboot overruns its 512 bytes. It runs from anywhere, so it gets 1,024.
BOOTLOADER_ADDRESS = 0x7C00
PACKAGES = "gcc gcc-avr avr-libc libsimavr-dev libelf-dev"
# MCUSR after each kind of reset. A watchdog reset is never faked: see `hang`.
RESET_FLAGS = {"POWER": 0b0101, "EXTERNAL": 0b0010, "BROWNOUT": 0b0100}
PIN_FIELDS = (
    "now shaft_steps pulses pulses_while_off last_step shortest_pulse shortest_setup "
    "enabled striker_on striker_cycles blows last_blow resets stack_bytes crashed"
)


class Pins(ctypes.Structure):
    """What the harness saw. Times are in cycles."""

    _fields_ = [(name, ctypes.c_int64) for name in PIN_FIELDS.split()]


def tools_present():
    compilers = shutil.which("avr-gcc") and shutil.which("cc")
    return bool(compilers) and Path("/usr/include/simavr/sim_avr.h").exists()


@functools.cache
def built():
    """The firmware image and the harness's library, built once for each process."""
    folder = Path(tempfile.mkdtemp(prefix="tunerd-uno-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    image = firmware.build(firmware.shipped_sketch(), folder)
    source, library = Path(__file__).with_name("harness.c"), folder / "harness.so"
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-lsimavr", "-o", library], check=True)
    harness = ctypes.CDLL(str(library))
    harness.uno_open.restype = ctypes.POINTER(Pins)
    return image, harness


class EmulatedUno:
    def __init__(self):
        image, self._harness = built()
        self._uno = self._harness.uno_open(bytes(image.hex_file.with_suffix(".elf")))
        self.pins = self._uno.contents
        self._bytes = ctypes.create_string_buffer(65_536)
        self._steps = np.zeros(131_072, np.int64)
        self._button = self._pedal = False

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.pins = None
        self._harness.uno_close(self._uno)

    @property
    def now_s(self):
        return self.pins.now / CLOCK_HZ

    @property
    def enabled(self):
        return bool(self.pins.enabled)

    def run(self, until_s):
        self._harness.uno_run(self._uno, ctypes.c_int64(round(until_s * CLOCK_HZ)))
        assert not self.pins.crashed, "the firmware crashed"

    def receive(self, data, now_s):
        """Start the bytes down the wire, at the speed of the line."""
        self.run(now_s)
        assert self._harness.uno_send(self._uno, data, len(data)) == len(data)
        return self.poll(now_s)

    def poll(self, now_s):
        self.run(now_s)
        return ctypes.string_at(self._bytes, self._harness.uno_read(self._uno, self._bytes))

    def shaft_steps(self, now_s):
        self.run(now_s)
        return self.pins.shaft_steps

    def take_steps(self):
        """The time and the sign of each step since the last call."""
        count = self._harness.uno_take_steps(self._uno, ctypes.c_void_p(self._steps.ctypes.data))
        cycles = self._steps[:count]
        return np.abs(cycles) / CLOCK_HZ, np.sign(cycles)

    def reset(self, now_s, cause="EXTERNAL", *, flags=None):
        self.run(now_s)
        if cause == "WATCHDOG":
            self.hang(interrupts_on=True)
        else:
            flags = RESET_FLAGS[cause] if flags is None else flags
            self._harness.uno_reset(self._uno, flags, cause == "POWER")

    def make_blank(self, bootloader_hex):
        """As an Uno comes from the shop: a bootloader, and none of our firmware."""
        records = [bytes.fromhex(line[1:]) for line in bootloader_hex.read_text().split()]
        # The data records come in order; the last is a version number, not code.
        code = b"".join([record[4:-1] for record in records if record[3] == 0][:-1])
        assert BOOTLOADER_ADDRESS + len(code) <= 0x8000
        self._harness.uno_install_bootloader(self._uno, code, len(code), BOOTLOADER_ADDRESS)

    def hang(self, *, interrupts_on):
        self._harness.uno_hang(self._uno, interrupts_on)

    def set_stop_button(self, pressed, now_s):
        self._button = pressed
        self._set_inputs(now_s)

    def set_pedal(self, pressed, now_s):
        self._pedal = pressed
        self._set_inputs(now_s)

    def press_pedal(self, now_s):
        """One press of 30 ms, through which the board runs on."""
        self.set_pedal(True, now_s)
        self.set_pedal(False, now_s + 0.03)

    def _set_inputs(self, now_s):
        self.run(now_s)
        self._harness.uno_set_inputs(self._uno, self._button, not self._pedal)
