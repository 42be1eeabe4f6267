"""Tuned strings in, a target out: the one interface to every method."""

from collections.abc import Callable, Mapping
from statistics import median

from tunerd.config.tuning import HIGHEST_A4_HZ, LOWEST_A4_HZ, TuningSettings
from tunerd.notes import A4, F3, cents_to_hz, hz_to_cents
from tunerd.targets.inharmonicity import Floats, credible_b, smooth_b
from tunerd.targets.measured import Measured, b_after_move
from tunerd.targets.methods import curves
from tunerd.targets.methods.base import Method, Piano, WholeCurve
from tunerd.targets.methods.entropy import least_entropy
from tunerd.targets.methods.intervals import Intervals
from tunerd.targets.methods.roughness import least_roughness
from tunerd.targets.methods.smooth import Smooth
from tunerd.targets.temperaments import offsets_cents

STRING_BY_STRING: dict[str, Callable[[Piano], Method]] = {"smooth": Smooth, "intervals": Intervals}
WHOLE_CURVES: dict[str, Callable[[Piano], Floats]] = {
    "equal": curves.equal,
    "lindgren": curves.lindgren,
    "kang": curves.kang,
    "rigaud": curves.rigaud,
    "entropy": least_entropy,
    "roughness": least_roughness,
}
_TO_HEAR = {
    "kang": range(24, 85, 12),  # C1 to C6
    "rigaud": range(21, 58, 6),  # A0 to A3: only the bass line is fitted
    "entropy": range(21, 106, 4),
    "roughness": range(21, 106, 12),  # the A's
}
_PITCH_KEYS = (57, 60, 64, A4, 72)
_MIDDLE = range(F3, F3 + 25)

# No setting and no mismeasured B takes a target further than this from its unstretched pitch.
LEAST_STRETCH_CENTS, MOST_STRETCH_CENTS = -100.0, 70.0


def notes_to_hear(settings: TuningSettings, compass: range) -> list[int]:
    """The keys, ascending, to listen to before the first target can be given."""
    keys = {*_TO_HEAR.get(settings.method, ()), *(_PITCH_KEYS if settings.keep_pitch else ())}
    return [key for key in compass if key in keys]


def unison_offset_cents(settings: TuningSettings, string: int, string_count: int) -> float:
    """Where a string goes from the first-tuned of its unison: the centre of 3, string 1 of 2."""
    first = 2 if string_count == 3 else 1
    return (string - first) * settings.unison_spread_cents / max(string_count - 1, 1)


def pitch_is_known(settings: TuningSettings, heard: Mapping[int, Measured]) -> bool:
    """False if the piano is to stay where it stands, and nothing from F3 to F5 was heard.

    A planner falls back on `a4_hz` then, which will do for listening but not for tuning.
    """
    return not settings.keep_pitch or any(key in _MIDDLE for key in heard)


def _standing_cents(heard: Mapping[int, Measured], temperament: list[float]) -> float:
    """Where A4 would be, going by the middle of the piano; within the allowed pitches."""
    keys = [key for key in heard if key in _MIDDLE]
    cents = median(heard[key].cents - temperament[key % 12] for key in keys)
    return min(max(cents, hz_to_cents(A4, LOWEST_A4_HZ)), hz_to_cents(A4, HIGHEST_A4_HZ))


def _moved(string: Measured, cents: float) -> Measured:
    b = None if string.b is None else b_after_move(string.b, string.cents, cents)
    return Measured(string.key, cents, b, string.partials_db)


class Planner:
    """Gives each key's first string its target. Results depend on the arguments alone.

    `heard` is the listening pass or a profile. `saved` are the targets of a finished tuning, to be
    put back as they were. A whole-piano curve is worked out here, so that targets are quick.
    """

    def __init__(
        self,
        settings: TuningSettings,
        compass: range,
        heard: Mapping[int, Measured],
        saved: Mapping[int, float] | None = None,
    ) -> None:
        self._saved = dict(saved or {})
        temperament = offsets_cents(settings.temperament)
        if settings.keep_pitch and pitch_is_known(settings, heard):
            reference = _standing_cents(heard, temperament)
        else:
            reference = hz_to_cents(A4, settings.a4_hz)
        at_pitch = {key: _moved(s, reference + temperament[key % 12]) for key, s in heard.items()}
        self._piano = Piano(settings, compass, reference, temperament, at_pitch)
        self._method = (
            STRING_BY_STRING[settings.method](self._piano)
            if settings.method in STRING_BY_STRING
            else WholeCurve(WHOLE_CURVES[settings.method](self._piano))
        )

    @property
    def reference_hz(self) -> float:
        """The pitch of A4 in force."""
        return cents_to_hz(A4, self._restored(A4) if self._saved else self._piano.reference_cents)

    def expected_b(self, key: int, known: Mapping[int, Measured]) -> float:
        """The key's B if it has been measured, and else what its neighbours suggest."""
        strings = {**self._piano.heard, **known}
        return credible_b(strings).get(key, float(smooth_b(strings)[key]))

    def target_cents(self, string: Measured, tuned: Mapping[int, Measured]) -> float:
        """The target of a string just heard, given the first strings tuned well so far.

        Modelled strings stand in for any that the method needs and `tuned` lacks.
        """
        return self._restored(string.key) if self._saved else self._planned(string, tuned)

    def _restored(self, key: int) -> float:
        """A key that the saved tuning lacks takes its pitch and temperament from its octave."""
        if key in self._saved:
            return self._saved[key]
        partner = min(
            self._saved, key=lambda at: (abs(at - key) != 12, abs(at - key), abs(at - A4), at)
        )
        own, other = (self._planned(Measured(at, 0.0, None), {}) for at in (key, partner))
        return self._saved[partner] + own - other

    def _planned(self, string: Measured, tuned: Mapping[int, Measured]) -> float:
        unstretched = self._piano.unstretched_cents(string.key)
        stretch = self._method.stretch_cents(_moved(string, unstretched), tuned)
        return unstretched + min(max(stretch, LEAST_STRETCH_CENTS), MOST_STRETCH_CENTS)
