"""The temperament laid over a method."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tunerd.config.base import Section
from tunerd.notes import PITCH_CLASSES, parse_note

MAX_OFFSET_CENTS = 50

TemperamentName = Literal[
    "equal",
    "bach-lehman",
    "werckmeister3",
    "kirnberger3",
    "vallotti",
    "young",
    "meantone",
    "pythagorean",
    "custom",
]


def _as_pitch_class(text: str) -> str:
    try:
        return PITCH_CLASSES[parse_note(f"{text}4") % 12]
    except ValueError:
        raise ValueError(f"{text!r} is not a root; write it like C, F# or Bb") from None


class TemperamentSettings(Section):
    """Twelve offsets added to the method's targets. A stays at the reference pitch."""

    shorthand: ClassVar[str] = "name"

    name: TemperamentName = Field("equal", description="`custom` takes `offsets_cents`.")
    root: Annotated[str, AfterValidator(_as_pitch_class)] = Field(
        "C", description="The note, such as `Eb`, that takes the place of C."
    )
    offsets_cents: tuple[
        Annotated[float, Field(ge=-MAX_OFFSET_CENTS, le=MAX_OFFSET_CENTS)], ...
    ] = Field((), description="Your own twelve offsets from equal temperament, root first.")
    scala: str = Field(
        "",
        max_length=1000,
        description="A Scala `.scl` file of twelve notes, relative to the settings file. "
        "It is read into `offsets_cents`.",
    )

    @model_validator(mode="after")
    def _offsets_fit_the_name(self) -> Self:
        offsets = self.offsets_cents
        if self.name != "custom":
            if offsets or self.scala:
                raise ValueError(f"{self.name} has its own offsets; use `name: custom` for yours")
            return self
        if len(offsets) != 12:
            hint = " In a [list], write decimals with a point." if len(offsets) > 12 else ""
            raise ValueError(f"offsets_cents needs 12 numbers and has {len(offsets)}.{hint}")
        at_a = offsets[(9 - PITCH_CLASSES.index(self.root)) % 12]
        if max(abs(offset - at_a) for offset in offsets) > MAX_OFFSET_CENTS:
            raise ValueError(
                f"with A at pitch, a note would be over {MAX_OFFSET_CENTS} cents from equal "
                "temperament, which is not safe for the strings"
            )
        return self
