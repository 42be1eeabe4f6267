"""A string dies down between strikes. A steady sound on its partials fills that trough.

Such a sound cannot be told from the string within one strike, and stays behind when the pin turns.
"""

from collections import deque
from statistics import quantiles

EARLIER_S = 0.15  # in this time a treble string, or a room's echo, falls to less than
_HELD = 0.5  # this share of its power
_FILLED = 0.1  # of a strike's power; a fainter sound cannot draw the ear away from that
_OVER_USUAL = 4.0  # times its upper quartile; only a large change of rhythm gives as much
_FEWEST, _KEPT = 3, 30  # strikes


class Troughs:
    """For one string. How far it usually dies is learnt, as a bass string hardly does."""

    def __init__(self) -> None:
        self.filled = 0  # before the latest strikes, in a row
        self._usual: deque[float] = deque(maxlen=_KEPT)

    def hear(self, earlier: float, before: float, after: float) -> None:
        """The power on the string's partials, a little before a strike and either side of it."""
        trough = before / after
        is_high = trough > _FILLED and self._is_unusual(trough)
        # A sound beats with the string, so it does not seem steady before every strike.
        is_filled = is_high and (self.filled or before > _HELD * earlier)
        self.filled = self.filled + 1 if is_filled else 0
        if not is_high:
            self._usual.append(trough)

    def _is_unusual(self, trough: float) -> bool:
        if len(self._usual) < _FEWEST:
            return False
        return trough > _OVER_USUAL * quantiles(self._usual, method="inclusive")[-1]
