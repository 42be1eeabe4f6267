"""A whole piano's targets on paper: a tuning in which every string lands exactly."""

from collections.abc import Mapping
from dataclasses import dataclass

from tunerd.config.tuning import TuningSettings
from tunerd.notes import cents_to_hz
from tunerd.targets.hearing import nearest_levels
from tunerd.targets.inharmonicity import credible_b, smooth_b
from tunerd.targets.measured import Measured, b_after_move
from tunerd.targets.order import tuning_order
from tunerd.targets.planner import STRING_BY_STRING, Planner, notes_to_hear, pitch_is_known


@dataclass(frozen=True)
class Row:
    """One key of the tuning table. `b` is the string's B at its target."""

    key: int
    target_cents: float
    b: float
    b_measured: bool
    heard_cents: float | None

    @property
    def target_hz(self) -> float:
        return cents_to_hz(self.key, self.target_cents)


def every_string(compass: range, heard: Mapping[int, Measured]) -> dict[int, Measured]:
    """A string with a B for each key, modelled on its neighbours where none is to be trusted."""
    at_pitch = {
        key: Measured(key, 0.0, b_after_move(string.b, string.cents, 0.0))
        for key, string in heard.items()
        if string.b is not None
    }
    modelled, credible = smooth_b(at_pitch), credible_b(at_pitch)
    return {
        key: heard[key]
        if key in credible
        else Measured(key, 0.0, float(modelled[key]), nearest_levels(key, heard))
        for key in compass
    }


def tuning_table(
    settings: TuningSettings,
    compass: range,
    heard: Mapping[int, Measured],
    errors_cents: Mapping[int, float] | None = None,
) -> list[Row]:
    """Every key's target, ascending. `errors_cents` makes strings land that far off instead."""
    beforehand = heard
    if settings.method in STRING_BY_STRING:
        # As at the piano, these methods meet each string only when its turn comes.
        wanted = notes_to_hear(settings, compass)
        beforehand = {key: heard[key] for key in wanted if key in heard}
        if not pitch_is_known(settings, beforehand):
            beforehand = heard
    planner = Planner(settings, compass, beforehand)
    strings = every_string(compass, heard)
    tuned: dict[int, Measured] = {}
    rows = {}
    for key in tuning_order(settings, compass):
        string = strings[key]
        target = planner.target_cents(string, tuned)
        b = b_after_move(string.b or 0.0, string.cents, target)
        landed = target + (errors_cents or {}).get(key, 0.0)
        tuned[key] = Measured(key, landed, b, string.partials_db)
        found = heard.get(key)
        rows[key] = Row(key, target, b, string is found, found.cents if found else None)
    return [rows[key] for key in compass]


def pitches(rows: list[Row]) -> dict[int, tuple[float, float]]:
    """The table in the form that `beats.beat_rates` takes."""
    return {row.key: (row.target_cents, row.b) for row in rows}
