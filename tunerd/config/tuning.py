"""What the piano is tuned to."""

from pydantic import Field

from tunerd.config.base import Section


class TuningSettings(Section):
    """Reference pitch, method, order and temperament."""

    a4_hz: float = Field(440, ge=392, le=466, description="Reference pitch.")
    unison_spread_cents: float = Field(0, ge=0, le=3, description="Spread across a unison.")
