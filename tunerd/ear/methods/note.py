"""What every estimator is given."""

from dataclasses import dataclass

from tunerd.ear.spectrum import Samples, Spectrum


@dataclass(frozen=True, slots=True)
class Note:
    """One still note, from its onset on."""

    samples: Samples
    rate_hz: float
    key: int
    range_cents: tuple[float, float]  # where its first partial may be
    b_model: float  # B, as expected of this piano
    background: Spectrum | None = None  # what sounded just before
