"""When the pin last turned, as the ear has been told."""

from dataclasses import dataclass, field

MOTOR_LAG_S = 0.15  # the motor's sound arrives up to this long after the ear is told of it
_LONG_AGO = -(10**9)
_FASTER = 1.1
WHINE_ECHO_S = 0.4  # with that lag and the room's tail, a whine is heard this much longer
_RATES_KEPT = 3
_SAME_RATE = 0.01  # a rate that changes by less from block to block is held, and makes a line


@dataclass(slots=True)
class Motor:
    """Places are counts of samples in the stream."""

    turned_from: int = _LONG_AGO
    turned_until: int = _LONG_AGO
    sounded_until: int = _LONG_AGO
    sped_up_at: int = _LONG_AGO
    step_hz: float = 0.0
    held: list[tuple[int, float]] = field(default_factory=list)  # until when, and the step rate

    def note(self, start: int, end: int, turning: bool, step_hz: float) -> None:
        """Take the next block. A motor that sounds is taken to be turning the pin."""
        if abs(step_hz) > _FASTER * self.step_hz:
            self.sped_up_at = end
        if _is_same(abs(step_hz), self.step_hz):
            others = [one for one in self.held if not _is_same(one[1], self.step_hz)]
            self.held = [*others[-_RATES_KEPT:], (end, abs(step_hz))]
        self.step_hz = abs(step_hz)
        if step_hz:
            self.sounded_until = end
        if turning or step_hz:
            if self.turned_until < start:
                self.turned_from = start
            self.turned_until = end

    def turned_since(self, at: int) -> bool:
        return self.turned_until > at

    def held_since(self, at: int) -> list[float]:
        """The step rates that it has kept to. A rate that sweeps leaves no line behind."""
        return [step_hz for until, step_hz in self.held if until > at]


def _is_same(one_hz: float, other_hz: float) -> bool:
    return abs(one_hz - other_hz) < _SAME_RATE * other_hz
