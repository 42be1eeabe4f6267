"""How tunerd listens."""

from typing import Literal

from pydantic import Field

from tunerd.config.base import Section

Method = Literal["comb", "mat", "pfd", "catchup"]


class EarSettings(Section):
    """The estimator and its thresholds."""

    method: Method = Field(
        "comb",
        description="How a still note is measured. `comb` is the most accurate; `mat`, `pfd` and "
        "`catchup` are the published estimators, for comparison.",
    )
    min_snr_db: float = Field(
        14.0,
        ge=10,
        le=40,
        description="How far a partial must stand above the noise around it to be followed. "
        "Higher gives cleaner readings, and needs more strikes.",
    )
    quietest_strike_db: float = Field(
        -60.0,
        ge=-90,
        le=-10,
        description="A sound that peaks below this, in dB of full scale, is not a strike.",
    )
