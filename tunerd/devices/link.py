"""Keeps a conversation with the board alive: sequence numbers, resends and the heartbeat."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field

from tunerd.devices.protocol import (
    LAST_SEQUENCE,
    MAX_LEASE_MS,
    Greeting,
    LineSplitter,
    Report,
    parse_reply,
    seal,
)
from tunerd.devices.seams import LinkLost, SerialPort

# A heartbeat goes out when nothing else has for this long.
HEARTBEAT_S = 0.1
# While the motor turns, or a line is unanswered, the board is asked this often.
POLL_S = 0.045
# An order is sent again after this long: just over a control step, whose next move replaces it.
RESEND_S = 0.052
# The link is lost when lines go unanswered for this long...
SILENCE_S = 0.5
# ...and at least this many did, so that a stall of our own is not blamed on the board.
SILENT_LINES = 5
# An Uno sits in its bootloader for 1 to 3 s after its port is opened.
BOOT_TIMEOUT_S = 5.0
# HELLO is repeated this seldom, as chatter can hold a bootloader awake.
HELLO_EVERY_S = 0.6

UNPLUGGED = "The robot's USB cable is unplugged. Plug it in again."
SILENT = "The robot does not answer. Check its USB cable and its power."
NO_GREETING = (
    "The board does not answer. Check that the port is the robot's, "
    "and load the firmware with `tunerd firmware flash`."
)


@dataclass(slots=True)
class Order:
    """A command that is sent until it is answered. Each sending has a new sequence number."""

    words: bytes
    lease_ends_s: float | None = None  # a MOVE's last word is what is left of this
    sent_s: float = 0.0
    sequences: list[int] = field(default_factory=list)


class Link:
    """One opening of the port. Orders sit in named slots, and the latest in a slot wins."""

    def __init__(
        self,
        port: SerialPort,
        on_report: Callable[[Report, str | None], None],
        on_lost: Callable[[LinkLost], None],
        on_bad_lines: Callable[[int], None],
    ) -> None:
        """`on_report` is also told the slot whose order the report answers, if any."""
        self.orders: dict[str, Order] = {}
        self._port = port
        self._on_report = on_report
        self._on_lost = on_lost
        self._on_bad_lines = on_bad_lines
        self._loop = asyncio.get_running_loop()
        self._splitter = LineSplitter()
        self._greeting: asyncio.Future[Greeting | None] = self._loop.create_future()
        self._timer: asyncio.TimerHandle | None = None
        self._timer_s = 0.0
        self._closed = False
        self._sent = 0  # sequence numbers
        self._answered = 0
        self._garbled = 0  # damaged lines since the last answer
        self._poll_s = 0.0
        self._heartbeat_s = 0.0
        self._waiting_since_s = 0.0
        self._moving = False

    async def open(self) -> Greeting:
        """Open the port and wait out the reset that this causes. Raises LinkLost."""
        await self._port.open(self._receive, lambda: self._lose(UNPLUGGED))
        deadline_s = self._loop.time() + BOOT_TIMEOUT_S
        while not self._greeting.done():
            await asyncio.wait([self._greeting], timeout=HELLO_EVERY_S)
            if not self._greeting.done():
                if self._loop.time() > deadline_s:
                    raise LinkLost(NO_GREETING)
                self._write(b"HELLO", fresh_line=True)
        greeting = self._greeting.result()
        if greeting is None:
            raise LinkLost(UNPLUGGED)
        return greeting

    def fall_silent(self) -> None:
        """Stop resending and beating, so that the board disarms itself."""
        self._closed = True
        self.orders.clear()
        if self._timer:
            self._timer.cancel()
        if not self._greeting.done():
            self._greeting.set_result(None)

    def send(self, slot: str, order: Order, *, urgent: bool = False) -> None:
        """Write the order now. An urgent one cannot be spoilt by noise ahead of it on the wire."""
        if self._closed or not self._greeting.done():
            if urgent:
                self._write(order.words, fresh_line=True)
            return
        self.orders[slot] = order
        self._send(order, fresh_line=urgent)
        if self._timer is None or self._timer_s > self._poll_s:
            self._wake_at(self._poll_s)

    def _send(self, order: Order, *, fresh_line: bool) -> None:
        order.sent_s = now_s = self._loop.time()
        words = order.words
        if order.lease_ends_s is not None:
            left_ms = round((order.lease_ends_s - now_s) * 1000)
            words = b"%b %d" % (words, min(max(left_ms, 0), MAX_LEASE_MS))
        order.sequences.append(self._sent % LAST_SEQUENCE + 1)
        self._write(words, fresh_line=fresh_line)
        self._poll_s = now_s + RESEND_S

    def _write(self, words: bytes, *, fresh_line: bool = False) -> None:
        now_s = self._loop.time()
        if self._sent == self._answered:
            self._waiting_since_s = now_s
        self._poll_s = now_s + POLL_S
        self._heartbeat_s = now_s + HEARTBEAT_S
        self._sent = self._sent % LAST_SEQUENCE + 1
        line = seal(b"%d %b" % (self._sent, words))
        self._port.write(b"\n" + line if fresh_line else line)

    def _wake_at(self, when_s: float) -> None:
        if self._timer:
            self._timer.cancel()
        if not self._closed:
            self._timer_s = when_s
            self._timer = self._loop.call_at(when_s, self._tick)

    def _tick(self) -> None:
        self._timer = None
        # A loop may fire a timer a hair early.
        now_s = self._loop.time() + 1e-6
        unanswered = (self._sent - self._answered) % LAST_SEQUENCE
        if unanswered >= SILENT_LINES and now_s - self._waiting_since_s >= SILENCE_S:
            self._lose(SILENT)
            return
        for order in list(self.orders.values()):
            if now_s >= order.sent_s + RESEND_S:
                self._send(order, fresh_line=True)
        busy = self._moving or unanswered > 0
        if now_s >= (self._poll_s if busy else self._heartbeat_s):
            self._write(b"PING", fresh_line=unanswered > 0)
        # An idle link looks in once between heartbeats, in case the last one was lost.
        next_s = self._poll_s if self._poll_s > now_s else self._heartbeat_s
        for order in self.orders.values():
            next_s = min(next_s, order.sent_s + RESEND_S)
        self._wake_at(next_s)

    def _lose(self, why: str) -> None:
        if not self._closed:
            self.fall_silent()
            self._on_lost(LinkLost(why))

    def _receive(self, data: bytes) -> None:
        for line in self._splitter.feed(data):
            if self._closed:
                return
            reply = parse_reply(line)
            if not self._greeting.done():
                self._await_greeting(reply)
            elif isinstance(reply, Report):
                self._moving = reply.moving
                self._on_report(reply, self._acknowledge(reply))
            elif reply is None:
                self._garbled += 1
                self._on_bad_lines(1)

    def _await_greeting(self, reply: Report | Greeting | None) -> None:
        if isinstance(reply, Greeting):
            self._answered = self._sent
            self._greeting.set_result(reply)
        elif reply is not None and reply.result == b"NEWS":
            # The board has just announced that it is up.
            self._write(b"HELLO", fresh_line=True)

    def _acknowledge(self, report: Report) -> str | None:
        sequence = report.sequence
        ahead = (sequence - self._answered) % LAST_SEQUENCE
        outstanding = (self._sent - self._answered) % LAST_SEQUENCE
        if sequence == 0 or report.result == b"STALE" or not 0 < ahead <= outstanding:
            return None
        if ahead - 1 > self._garbled:
            self._on_bad_lines(ahead - 1 - self._garbled)
        self._garbled = 0
        self._answered = sequence
        self._waiting_since_s = self._loop.time()
        for slot, order in self.orders.items():
            if sequence in order.sequences:
                del self.orders[slot]
                return slot
        return None
