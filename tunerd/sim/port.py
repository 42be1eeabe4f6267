"""The USB cable to the virtual board: bytes take their time, and can be spoilt or cut off."""

import asyncio
import math
import random
from collections.abc import Callable

from tunerd.devices.seams import LinkLost
from tunerd.sim.drive import Drive

BYTE_S = 10 / 115_200
USB_FRAME_S = 0.001
RESET_ON_OPEN_S = (1.0, 3.0)
_FOREIGN_BYTES = (b"AT\r", b"AT+GCAP\r", b"\x00\x00", b"\xff\xfe\n", b"~\x00x\xf0~")


class VirtualPort:
    """A `SerialPort`."""

    def __init__(self, drive: Drive, rng: random.Random) -> None:
        self._drive, self._board, self._rng = drive, drive.board, rng
        self._loop = asyncio.get_running_loop()
        self._on_bytes: Callable[[bytes], None] | None = None
        self._on_lost: Callable[[], None] = lambda: None
        self._plugged = True
        self._opening = 0  # bytes in flight belong to one opening of the port
        self._booted_s = math.inf
        self._out_free_s = self._in_free_s = 0.0
        self._timer: asyncio.TimerHandle | None = None
        self._timer_s = math.inf
        self._spoilt_share, self._noisy_until_s = 0.0, -math.inf

    async def open(self, on_bytes: Callable[[bytes], None], on_lost: Callable[[], None]) -> None:
        if not self._plugged:
            raise LinkLost("The robot's board was not found. Plug in its USB cable.")
        self._opening += 1
        self._on_bytes, self._on_lost = on_bytes, on_lost
        now_s, deaf_s = self._drive.catch_up(), self._rng.uniform(*RESET_ON_OPEN_S)
        self._board.reset(now_s, "external", deaf_s=deaf_s)
        self._booted_s = now_s + deaf_s
        self._board_said(b"", now_s)

    def write(self, data: bytes) -> None:
        if self._on_bytes is None:
            return
        now_s = self._loop.time()
        self._out_free_s = max(now_s + USB_FRAME_S, self._out_free_s) + len(data) * BYTE_S
        self._loop.call_at(self._out_free_s, self._reach_board, data, self._opening)

    async def close(self) -> None:
        self._on_bytes = None

    @property
    def up(self) -> bool:
        """Whether the host would hear of the pedal."""
        return self._on_bytes is not None and self._loop.time() >= self._booted_s

    def press_pedal(self) -> None:
        self._board.press_pedal(self._drive.catch_up())
        self._poll()

    def set_stop_button(self, pressed: bool) -> None:
        self._board.set_stop_button(pressed, self._drive.catch_up())
        self._poll()

    def reset_board(self, cause: str) -> None:
        self._board.reset(self._drive.catch_up(), cause)
        self._poll()

    def make_noisy(self, spoilt_share: float, seconds: float) -> None:
        """Damage this share of the writes, in both directions."""
        self._spoilt_share, self._noisy_until_s = spoilt_share, self._loop.time() + seconds

    def unplug(self, *, noticed: bool) -> None:
        """The board loses power. The host's system may say so, or the port just falls silent."""
        was_open, self._on_bytes = self._on_bytes is not None, None
        self._plugged = False
        self._opening += 1
        self.reset_board("power")
        if was_open and noticed:
            self._loop.call_soon(self._on_lost)

    def reseat_cable(self) -> None:
        self._plugged, self._noisy_until_s = True, -math.inf

    def _reach_board(self, data: bytes, opening: int) -> None:
        if opening == self._opening:
            now_s = self._drive.catch_up()
            if now_s < self._noisy_until_s:
                data = self._spoil(data)
            self._board_said(self._board.receive(data, now_s), now_s)

    def _reach_host(self, data: bytes, opening: int) -> None:
        if opening == self._opening and self._on_bytes is not None:
            self._on_bytes(data)

    def _poll(self) -> None:
        now_s = self._drive.catch_up()
        self._board_said(self._board.poll(now_s), now_s)

    def _wake(self) -> None:
        # A loop may fire a timer a hair early.
        due_s, self._timer_s = self._timer_s, math.inf
        now_s = max(due_s, self._drive.catch_up())
        self._board_said(self._board.poll(now_s), now_s)

    def _board_said(self, data: bytes, now_s: float) -> None:
        if data and self._on_bytes is not None:
            self._in_free_s = max(now_s, self._in_free_s) + len(data) * BYTE_S
            if now_s < self._noisy_until_s:
                data = self._spoil(data)
            self._loop.call_at(self._in_free_s + USB_FRAME_S, self._reach_host, data, self._opening)
        if (due_s := self._board.next_event_s) < self._timer_s:
            if self._timer is not None:
                self._timer.cancel()
            self._timer_s, self._timer = due_s, self._loop.call_at(due_s, self._wake)
        self._drive.board_acted()

    def _spoil(self, data: bytes) -> bytes:
        rng = self._rng
        if not data or rng.random() >= self._spoilt_share:
            return data
        at = rng.randrange(len(data))
        flipped = bytes([data[at] ^ 1 << rng.randrange(8)])
        damage = rng.choice(
            (
                flipped + data[at + 1 :],
                data[at + rng.randint(1, 8) :],
                rng.choice(_FOREIGN_BYTES) + data[at:],
                rng.randbytes(rng.randint(1, 12)) + data[at + 1 :],
                data[at:] + data,
            )
        )
        return data[:at] + damage
