"""The instrument being tuned."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tunerd.config.base import Note, Section
from tunerd.notes import COMPASSES, StringId


class PianoSettings(Section):
    """Its name, compass and stringing. The defaults are a typical grand's 243 strings."""

    name: str = Field("", max_length=120, description="Groups this piano's tunings.")
    notes: str = Field("", max_length=2000, description="Free text for the report.")
    compass: Literal[85, 88, 97] = Field(88, description="Number of keys.")
    two_strings_from: Note = Field(29, description="Lowest key with two strings.")
    three_strings_from: Note = Field(34, description="Lowest key with three strings.")

    @model_validator(mode="after")
    def _bichords_come_first(self) -> Self:
        if self.two_strings_from > self.three_strings_from:
            raise ValueError("two_strings_from must not be above three_strings_from")
        return self

    @property
    def keys(self) -> range:
        return COMPASSES[self.compass]

    def string_count(self, key: int) -> int:
        return 1 + (key >= self.two_strings_from) + (key >= self.three_strings_from)

    def strings(self, key: int) -> list[StringId]:
        """The key's strings in tuning order: of three, the centre one is first."""
        order = {1: (1,), 2: (1, 2), 3: (2, 1, 3)}[self.string_count(key)]
        return [StringId(key, string) for string in order]
