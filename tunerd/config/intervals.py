"""Interval sets and the order of tuning, as they are written in the settings."""

import math
import re
from functools import cache
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from tunerd.config.base import Section
from tunerd.config.spelling import suggestion
from tunerd.notes import note_name, parse_note

NAMED_INTERVALS = {
    "third": "5:4",
    "fourth": "4:3",
    "fifth": "3:2",
    "sixth": "5:3",
    "octave": "2:1",
    "tenth": "5:2",
    "twelfth": "3:1",
    "double-octave": "4:1",
    "seventeenth": "5:1",
    "triple-octave": "8:1",
}
HIGHEST_PARTIAL = 16
# A pair further than this from any tempered interval does not beat on a keyboard.
_MAX_MISFIT_CENTS = 35


def _ends(text: str) -> list[int]:
    return [parse_note(end) for end in re.split(r"[-–]", text, maxsplit=1)]


@cache
def run_of_keys(text: str) -> range:
    """The keys of `A4`, `F#4-C8` or `E3-A0`, in the direction written."""
    ends = _ends(text)
    step = 1 if ends[-1] >= ends[0] else -1
    return range(ends[0], ends[-1] + step, step)


KeyRun = Annotated[str, AfterValidator(lambda text: "-".join(map(note_name, _ends(text))))]


def _semitones(lower: int, upper: int) -> float:
    return 12 * math.log2(lower / upper)


class Interval(Section):
    """A partial of the lower note against a partial of the upper."""

    shorthand: ClassVar[str] = "partials"

    partials: str = Field(
        description="The pair, lower note's partial first (`6:3`), or an interval's name."
    )
    weight: float = Field(1, gt=0, le=100, description="Its share in the mean.")
    width_cents: float | None = Field(
        None,
        ge=-25,
        le=25,
        description="Wanted width from beatless; negative is narrow. "
        "With no width given, it is that of equal temperament.",
    )
    width_hz: float | None = Field(None, ge=-20, le=20, description="The same, in beats a second.")

    @field_validator("partials")
    @classmethod
    def _as_pair(cls, text: str) -> str:
        name = re.sub(r"[\s_]+", "-", text.strip().lower()).removeprefix("major-")
        match = re.fullmatch(r"(\d{1,2})\s*:\s*(\d{1,2})", NAMED_INTERVALS.get(name, text.strip()))
        if not match:
            hint = suggestion(name, NAMED_INTERVALS)
            raise ValueError(f"{text!r} is not a pair of partials such as 6:3, nor a name. {hint}")
        lower, upper = map(int, match.groups())
        if not 1 <= upper < lower <= HIGHEST_PARTIAL:
            raise ValueError(
                f"in {text!r} the lower note's partial comes first and is the greater, "
                f"from 2 to {HIGHEST_PARTIAL}, as in 6:3"
            )
        semitones = _semitones(lower, upper)
        if 100 * abs(semitones - round(semitones)) > _MAX_MISFIT_CENTS:
            raise ValueError(f"partials {text} do not meet in any interval of the keyboard")
        return f"{lower}:{upper}"

    @model_validator(mode="after")
    def _one_width(self) -> Self:
        if self.width_cents is not None and self.width_hz is not None:
            raise ValueError("give width_cents or width_hz, not both")
        return self


class IntervalRule(Section):
    """The intervals by which a range of keys is tuned."""

    keys: KeyRun = Field(description="The keys being tuned, such as `F#4-C8`.")
    use: tuple[Interval, ...] = Field(
        min_length=1, max_length=12, description="Intervals to keys that come earlier in `order`."
    )
