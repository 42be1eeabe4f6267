"""The robot as the daemon sees it: a motor, a striker, a pedal and a stop button."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from tunerd.config.rig import RigSettings
from tunerd.devices.link import Link, Order
from tunerd.devices.protocol import MAX_LEASE_MS, VERSION, Greeting, Report, ResetCause
from tunerd.devices.seams import DeviceError, LinkLost, SerialPort

NOT_CONNECTED = "The robot is not connected. Check its USB cable."
RESET_ADVICE: dict[str, str] = {
    ResetCause.POWER: "it lost power. Check its USB cable.",
    ResetCause.EXTERNAL: "its reset button was pressed, or another program opened its port.",
    ResetCause.BROWNOUT: "its supply dipped. Check its USB cable and the motor's power supply.",
    ResetCause.WATCHDOG: "it froze. Keep its wires away from the motor's and the striker's.",
}


class WrongFirmware(DeviceError):
    """The board speaks another version of the protocol."""


class BoardReset(DeviceError):
    """The board started again, and has forgotten its position."""

    def __init__(self, cause: str) -> None:
        advice = RESET_ADVICE.get(cause, "the cause is unknown. Check its cables.")
        super().__init__(f"The robot's board restarted: {advice}")
        self.cause = cause


class StopButtonPressed(DeviceError):
    """The stop button was pressed, or its wire is cut."""

    def __init__(self) -> None:
        super().__init__(
            "The stop button was pressed. Release it when it is safe to go on. "
            "If nobody pressed it, check its wire."
        )


class BoardDisarmed(DeviceError):
    """The board switched its motor off because it stopped hearing from us."""

    def __init__(self) -> None:
        super().__init__(
            "The robot lost touch with the computer and switched its motor off. "
            "Check its USB cable, and close other busy programs."
        )


@dataclass(frozen=True, slots=True)
class BoardStatus:
    """What the board last said. Positions count from its last reset; positive is tighter."""

    at_s: float
    position_steps: int
    moving: bool
    armed: bool
    capped: bool = False  # the last move's target lay beyond the travel that one arming allows


class Robot:
    """Moves never block. Faults are kept until `check` is asked."""

    def __init__(self, port: SerialPort, settings: RigSettings, *, tighten_dir_high: bool) -> None:
        self.settings = settings
        self.tighten_dir_high = tighten_dir_high  # given to the board at each arming
        self.status = BoardStatus(0.0, 0, moving=False, armed=False)
        self.greeting: Greeting | None = None
        self.on_pedal: Callable[[], None] = lambda: None
        self.bad_lines = 0
        self._port = port
        self._link: Link | None = None
        self._now: Callable[[], float] = lambda: 0.0
        self._fault: DeviceError | None = LinkLost(NOT_CONNECTED)
        self._answer: asyncio.Future[None] | None = None
        self._asking = asyncio.Lock()
        self._target_steps: int | None = None
        self._pedal_presses: int | None = None
        self._strikes = 0

    async def connect(self) -> None:
        """Open the port afresh and greet the board, which is then disarmed."""
        await self.close()
        self._now = asyncio.get_running_loop().time
        self._link = Link(self._port, self._take_report, self._fail, self._count_bad_lines)
        self._pedal_presses = None
        self._strikes = 0
        try:
            self.greeting = await self._link.open()
            if self.greeting.version != VERSION:
                raise WrongFirmware(
                    f"The board speaks protocol {self.greeting.version} and this tunerd speaks "
                    f"{VERSION}. Load the matching firmware with `tunerd firmware flash`."
                )
            self._fault = None
            await self._ask(b"PING")
            self._check_link()
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        """Switch the motor off and let go of the port."""
        link, self._link = self._link, None
        if link is not None:
            link.fall_silent()
            link.send("state", Order(b"DISARM"), urgent=True)
            self._fail(LinkLost(NOT_CONNECTED))
            await self._port.close()

    async def arm(self) -> None:
        """Switch the driver on, clear a released stop button and start a new travel allowance."""
        self._check_link()
        await self._ask(b"ARM %d" % self.tighten_dir_high)
        self.check()

    async def disarm(self) -> None:
        """Switch the driver off. Never fails: a board that cannot hear us disarms itself."""
        await self._ask(b"DISARM")

    def move_to(
        self, position_steps: int, steps_per_s: float, *, lease_steps: int | None = None
    ) -> None:
        """Head for a position. Tightening goes no further than `lease_steps`, for 300 ms.

        Each call replaces both the last move and the last lease.
        """
        if self._link is None or self._fault is not None:
            return
        self._target_steps = target = position_steps
        lease = target if lease_steps is None else lease_steps
        lease_ends_s = self._now() + (0 if lease_steps is None else MAX_LEASE_MS / 1000)
        last = self.status
        if not last.moving and target != last.position_steps:
            self.status = BoardStatus(last.at_s, last.position_steps, True, last.armed)
        words = b"MOVE %d %d %d" % (target, max(round(steps_per_s), 1), lease)
        self._link.send("motion", Order(words, lease_ends_s))

    def stop(self) -> None:
        """Brake to a halt, still armed. The line is written before this returns."""
        if self._link is not None:
            self._target_steps = None
            self._link.send("motion", Order(b"STOP"), urgent=True)

    def strike(self, force: float) -> None:
        """Strike the key and hold it down: 0.5 is a medium blow, 1.0 a test blow."""
        if self._link is not None and self._fault is None:
            # The board counts blows, so that a resend does not strike twice.
            self._strikes = self._strikes % 255 + 1
            percent = min(max(round(force * 100), 1), 100)
            self._link.send("striker", Order(b"STRIKE %d %d" % (self._strikes, percent)))

    def check(self) -> None:
        """Raise what has gone wrong since `connect` or `arm`, if anything has."""
        if self._fault is not None:
            raise self._fault.with_traceback(None)

    @property
    def _needs_connect(self) -> bool:
        return isinstance(self._fault, LinkLost | BoardReset)

    def _check_link(self) -> None:
        if self._needs_connect:
            self.check()

    async def _ask(self, words: bytes) -> None:
        """Send a change of state, and wait for its answer or for the link to fail."""
        async with self._asking:
            if self._link is None or self._needs_connect:
                return
            self._link.orders.clear()
            self._answer = asyncio.get_running_loop().create_future()
            self._link.send("state", Order(words), urgent=True)
            await self._answer

    def _wake_asker(self) -> None:
        if self._answer is not None and not self._answer.done():
            self._answer.set_result(None)

    def _fail(self, fault: DeviceError) -> None:
        """Only a new connection cures this."""
        self._fault = fault
        self.status = BoardStatus(self.status.at_s, self.status.position_steps, False, False)
        if self._link is not None:
            self._link.fall_silent()
        self._wake_asker()

    def _count_bad_lines(self, count: int) -> None:
        self.bad_lines += count

    def _take_report(self, report: Report, answered: str | None) -> None:
        if report.state.startswith(b"RESET:"):
            self._fail(BoardReset(report.state[6:].decode()))
            return
        assert self._link is not None
        last, armed = self.status, report.state == b"ARMED"
        moving = report.moving
        if armed and not moving and "motion" in self._link.orders:
            # This report is older than our last word on the motor.
            target = self._target_steps
            moving = last.moving if target is None else target != report.position_steps
        capped = report.result == b"CAPPED" if answered in ("motion", "state") else last.capped
        self.status = BoardStatus(self._now(), report.position_steps, moving, armed, capped)

        if report.state == b"BUTTON":
            self._fault = StopButtonPressed()
        elif report.state == b"TIMEOUT" or report.result == b"REFUSED":
            self._fault = self._fault or BoardDisarmed()
        elif answered == "state" and armed:
            self._fault = None
        elif last.armed and not armed and answered != "state" and "state" not in self._link.orders:
            self._fault = self._fault or BoardDisarmed()
        if answered == "state":
            self._wake_asker()
        if report.pedal_presses != self._pedal_presses:
            self._count_pedal(report.pedal_presses)

    def _count_pedal(self, presses: int) -> None:
        before, self._pedal_presses = self._pedal_presses, presses
        new = 0 if before is None else (presses - before) % 256
        if new > 127:
            # A repeat of an old line, not a storm of presses.
            self._pedal_presses, new = before, 0
        for _ in range(new):
            self.on_pedal()
