"""The wire protocol's lines, as docs/protocol.md describes them: `17 MOVE -800 4000 0 0*CRC`."""

import re
from binascii import crc_hqx
from enum import StrEnum
from typing import NamedTuple

VERSION = 1
BAUD = 115_200
MAX_LINE_BYTES = 63
# Sequence numbers run from 1 to this and round again; 0 marks a line that answers nothing.
LAST_SEQUENCE = 65_535

# The board's caps, as firmware/tunerd_uno/rig.h sets them. A test keeps the two alike.
MIN_STEPS_PER_S = 40
MAX_STEPS_PER_S = 8_000
ACCELERATION_STEPS_PER_S2 = 80_000
MAX_LEASE_STEPS = 2_000
MAX_LEASE_MS = 300
MAX_TRAVEL_STEPS = 56_000
HEARTBEAT_TIMEOUT_MS = 280


class ResetCause(StrEnum):
    POWER = "POWER"
    EXTERNAL = "EXTERNAL"  # the reset button, or the port being opened
    BROWNOUT = "BROWNOUT"
    WATCHDOG = "WATCHDOG"


class Report(NamedTuple):
    """The board's answer to any line but HELLO, and its news."""

    sequence: int
    result: bytes
    state: bytes
    position_steps: int
    moving: bool
    pedal_presses: int  # modulo 256


class Greeting(NamedTuple):
    """The board's answer to HELLO."""

    sequence: int
    version: int
    # These are None when the version is not ours, as only the first three words are for ever.
    reset_cause: str | None = None
    max_steps_per_s: int | None = None
    max_lease_steps: int | None = None
    max_travel_steps: int | None = None


_REPORT = re.compile(rb"(\d{1,5}) ([A-Z]+) ([A-Z:]+) (-?\d{1,10}) (MOVING|STILL) (\d{1,3})")
_GREETING = re.compile(rb"(\d{1,5}) TUNERD (\d{1,5})( .*)?")
_GREETING_DETAILS = re.compile(rb" ([A-Z]+) (\d+) (\d+) (\d+)")


def seal(body: bytes) -> bytes:
    """The whole line: the body, its CRC-16/CCITT-FALSE and a newline."""
    return b"%b*%04X\n" % (body, crc_hqx(body, 0xFFFF))


def unseal(line: bytes) -> bytes | None:
    """The body of a line given without its newline, or None if it is damaged."""
    body = line[:-5]
    if len(line) > MAX_LINE_BYTES or line[-5:] != b"*%04X" % crc_hqx(body, 0xFFFF):
        return None
    return body


def parse_reply(line: bytes) -> Report | Greeting | None:
    """What the board said, or None if the line is damaged or is not the board's."""
    body = unseal(line)
    if body is None:
        return None
    if match := _REPORT.fullmatch(body):
        sequence, result, state, position, motion, pedal = match.groups()
        return Report(int(sequence), result, state, int(position), motion == b"MOVING", int(pedal))
    if not (match := _GREETING.fullmatch(body)):
        return None
    sequence, version = int(match[1]), int(match[2])
    if version != VERSION:
        return Greeting(sequence, version)
    if not (details := _GREETING_DETAILS.fullmatch(match[3] or b"")):
        return None
    return Greeting(sequence, version, details[1].decode(), *map(int, details.groups()[1:]))


class LineSplitter:
    """Cuts a stream of bytes into lines at CR or LF, in bounded memory."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The lines that these bytes complete, empty ones left out."""
        *lines, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        # One byte too many is kept, so that an overlong line stays overlong.
        self._rest = rest[: MAX_LINE_BYTES + 1]
        return [line for line in lines if line]
