"""What the piano is tuned to."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from tunerd.config.base import Note, Section
from tunerd.config.intervals import IntervalRule, KeyRun, run_of_keys
from tunerd.config.temperament import TemperamentSettings
from tunerd.notes import A4, COMPASSES, note_name

DEFAULT_PRESET = "balanced"
NO_PRESET = "custom"
LOWEST_A4_HZ, HIGHEST_A4_HZ = 392, 466

MethodName = Literal[
    "smooth", "intervals", "kang", "lindgren", "rigaud", "entropy", "roughness", "equal"
]
_ORDER = "A4 A3 F3 D4 A#3 C#4 G#3 C4 F#3 D#4 B3 G3 E4 F4 F#4-C8 E3-C0"


class SmoothSettings(Section):
    """The default method. An octave type is 1 for 2:1, 2 for 4:2, 3 for 6:3, or between."""

    bass_octave: float = Field(3, ge=1, le=5, description="Type of F2-F3 and the octaves below.")
    middle_octave: float = Field(2, ge=1, le=3, description="Type of A3-A4.")
    treble_octave: float = Field(1.5, ge=1, le=2, description="Type of A4-A5 and those above.")
    max_beat_hz: float = Field(
        0.7, ge=0.2, le=3, description="Fastest beat of an octave's main pair, from F2 to F5."
    )
    max_width_cents: float = Field(
        12, ge=0, le=30, description="Most by which the curve's octaves are wider than 2:1."
    )


class IntervalSettings(Section):
    """Targets from intervals to the strings already tuned (Tuovinen 2019)."""

    rules: tuple[IntervalRule, ...] = Field(
        (),
        max_length=97,
        description="Intervals by range of keys. A key in no range is tuned by 2:1 octaves.",
    )
    beat_weights: bool = Field(
        False, description="Use each pair's multiples too, weighted by how loudly they beat."
    )

    @field_validator("rules")
    @classmethod
    def _ranges_are_apart(cls, rules: tuple[IntervalRule, ...]) -> tuple[IntervalRule, ...]:
        if twice := _first_repeat([rule.keys for rule in rules]):
            raise ValueError(f"{twice} is in two ranges; give each key one")
        return rules


class KangSettings(Section):
    """A polynomial fitted to 6:3 octaves and 4:1 double octaves (Kang)."""

    degree: int = Field(5, ge=2, le=7, description="Degree of the polynomial.")
    split: Note = Field(61, ge=45, le=81, description="Octaves up to here, double octaves above.")


class LindgrenSettings(Section):
    """One fixed stretch for any piano (Lindgren 2016)."""

    stretch_semitones: float = Field(
        0.05, ge=0, le=0.07, description="How much wider each octave is than the one before."
    )


class RigaudSettings(Section):
    """An octave type that glides from bass to treble (Rigaud, David and Daudet 2013)."""

    kappa: float = Field(3.5, ge=0, le=5, description="The bass octave type, less one.")
    middle: Note = Field(60, ge=36, le=84, description="The key half way through the glide.")
    width_keys: float = Field(25, ge=5, le=50, description="How gradual the glide is.")


class EntropySettings(Section):
    """The smooth curve whose summed spectrum has least entropy (Hinrichsen 2012)."""

    peak_width_cents: float = Field(
        2, ge=1, le=20, description="Standard deviation to which each partial is spread."
    )


class RoughnessSettings(Section):
    """Each octave at its least roughness or fluctuation (Menrath 2021)."""

    measure: Literal["roughness", "fluctuation"] = Field(
        "roughness", description="What is minimised."
    )
    weighting: Literal["loudness", "vassilakis"] = Field(
        "loudness", description="How the roughness of a pair of partials is weighted."
    )
    secondary_beats: bool = Field(
        False, description="Count the beats of partials an octave or more apart too."
    )


def _first_repeat(runs: list[str]) -> str | None:
    keys = [key for run in runs for key in run_of_keys(run)]
    return next((note_name(key) for at, key in enumerate(keys) if key in keys[:at]), None)


class TuningSettings(Section):
    """Reference pitch, method, order and temperament."""

    preset: str = Field(
        DEFAULT_PRESET, max_length=60, description="The preset that the other settings start from."
    )
    a4_hz: float = Field(440, ge=LOWEST_A4_HZ, le=HIGHEST_A4_HZ, description="Reference pitch.")
    keep_pitch: bool = Field(
        False, description="Take the reference pitch from where the piano stands."
    )
    unison_spread_cents: float = Field(0, ge=0, le=3, description="Spread across a unison.")
    order: tuple[KeyRun, ...] = Field(
        tuple(_ORDER.split()),
        min_length=1,
        max_length=len(COMPASSES[97]),
        description="Keys and runs of keys, from A4. A run passes over keys that have had their "
        "turn; keys left out follow, from the middle outward.",
    )
    temperament: TemperamentSettings = Field(default_factory=TemperamentSettings)
    method: MethodName = Field(
        "smooth", description="How the stretch is found. It reads the section of its own name."
    )
    smooth: SmoothSettings = Field(default_factory=SmoothSettings)
    intervals: IntervalSettings = Field(default_factory=IntervalSettings)
    kang: KangSettings = Field(default_factory=KangSettings)
    lindgren: LindgrenSettings = Field(default_factory=LindgrenSettings)
    rigaud: RigaudSettings = Field(default_factory=RigaudSettings)
    entropy: EntropySettings = Field(default_factory=EntropySettings)
    roughness: RoughnessSettings = Field(default_factory=RoughnessSettings)

    @field_validator("order")
    @classmethod
    def _starts_at_a4(cls, order: tuple[str, ...]) -> tuple[str, ...]:
        if run_of_keys(order[0])[0] != A4:
            raise ValueError("the order must start with A4, from which all targets hang")
        if twice := _first_repeat([run for run in order if "-" not in run]):
            raise ValueError(f"{twice} is in the order twice")
        return order

    @model_validator(mode="after")
    def _intervals_are_given(self) -> Self:
        if self.method == "intervals" and not self.intervals.rules:
            raise ValueError(
                "`method: intervals` needs intervals.rules; or start from `preset: set1`"
            )
        return self
