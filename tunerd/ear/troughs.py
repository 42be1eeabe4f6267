"""A string dies down between strikes. A steady sound on its partials fills that trough.

Such a sound cannot be told from the string within one strike, and stays behind when the pin turns.
"""

from collections import deque
from statistics import quantiles

SURE_STRIKES = 3  # a voice, the motor or a soft strike can spoil one or two
# In this time, which is within the quickest rhythm, a treble string or an echo falls to less than
EARLIER_S = 0.15
HELD_SHARE = 0.5  # this share of its power
_FILLED = 0.1  # of a strike's power; a fainter sound cannot draw the ear away from that
_OVER_USUAL = 4.0  # times its upper quartile
_SAME_BEAT = 1.3  # as a ratio of the times between strikes; a quicker beat leaves more sound
_FEWEST, _COMPARED, _KEPT = 3, 30, 200  # strikes


class Troughs:
    """For one string. How far it usually dies is learnt, as a bass string hardly does."""

    def __init__(self) -> None:
        self.filled = 0  # strikes with a filled trough, less the clear ones since
        self._usual: deque[tuple[float, float]] = deque(maxlen=_KEPT)  # beats and troughs

    def hear(self, earlier: float, before: float, after: float, beat_s: float) -> None:
        """The power on the string's partials, a little before a strike and either side of it.

        `beat_s` has passed since the last strike.
        """
        trough = before / after
        is_high = trough > _FILLED and self._is_unusual(trough, beat_s)
        # A sound beats with the string, so it does not seem steady before every strike.
        is_filled = is_high and (self.filled or before > HELD_SHARE * earlier)
        self.filled = min(max(self.filled + (1 if is_filled else -1), 0), SURE_STRIKES)
        if not is_high:
            self._usual.append((beat_s, trough))

    def _is_unusual(self, trough: float, beat_s: float) -> bool:
        """For this beat, or for any if this one is new."""
        if len(self._usual) < _FEWEST:
            return False
        alike = [one for s, one in self._usual if beat_s / _SAME_BEAT < s < beat_s * _SAME_BEAT]
        usual = alike if len(alike) >= _FEWEST else [one for _, one in self._usual]
        return trough > _OVER_USUAL * quantiles(usual[-_COMPARED:], method="inclusive")[-1]
