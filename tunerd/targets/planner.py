"""Tuned strings in, a target out: the one interface to every method."""

from collections.abc import Mapping

from tunerd.config.tuning import TuningSettings
from tunerd.notes import A4, ratio_cents, typical_b
from tunerd.targets.beats import sharpness_cents
from tunerd.targets.measured import Measured
from tunerd.targets.temperaments import offsets_cents


def notes_to_hear(settings: TuningSettings, compass: range) -> list[int]:
    """The keys to listen to before the first target can be given."""
    return []


def unison_offset_cents(settings: TuningSettings, string: int, string_count: int) -> float:
    """Where a string goes from the first-tuned of its unison: the centre of 3, string 1 of 2."""
    first = 2 if string_count == 3 else 1
    return (string - first) * settings.unison_spread_cents / 2


class Planner:
    """Gives each string its target. Results depend on the arguments alone."""

    def __init__(
        self,
        settings: TuningSettings,
        compass: range,
        heard: Mapping[int, Measured],
        saved: Mapping[int, float] | None = None,
    ) -> None:
        self.reference_hz = settings.a4_hz
        self._offsets = offsets_cents(settings.temperament)
        self._saved = saved or {}

    def expected_b(self, key: int, known: Mapping[int, Measured]) -> float:
        """The B to expect of a key."""
        return typical_b(key)

    def target_cents(self, string: Measured, tuned: Mapping[int, Measured]) -> float:
        """The target of a key's first string."""
        key = string.key
        if key in self._saved:
            return self._saved[key]
        lows = range(min(key, A4), max(key, A4))
        stretch = sum(1.3 * sharpness_cents(typical_b(low - 6), 2) for low in lows) / 12
        base = ratio_cents(self.reference_hz / 440) + self._offsets[key % 12]
        return base + (stretch if key > A4 else -3 * stretch)
