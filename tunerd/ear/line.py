"""One partial of the string that is being followed."""

from collections import deque
from dataclasses import dataclass, field

REMEMBERED = 14  # windows, one a block


@dataclass(slots=True)
class Line:
    """A dozen of these are updated each block, which plain floats do faster than arrays."""

    lag: float  # the share by which it moves less than the first partial
    # In the latest window:
    expected_hz: float = 0.0
    shift_cents: float = 0.0  # from there
    bin: int = 0
    power: float = 0.0
    floor: float = 0.0
    snr: float = 0.0
    clear: bool = False
    # Through the strike:
    peak: float = 0.0
    envelope: float = 0.0  # its power, bridging the dips of beats
    history: deque[float] = field(default_factory=lambda: deque(maxlen=REMEMBERED))
