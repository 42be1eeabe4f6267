"""What every estimator is given."""

import math
from dataclasses import dataclass

from tunerd.ear.spectrum import Samples, Spectrum
from tunerd.notes import cents_to_hz

# A sound this close to the expected key is taken as that key, out of tune.
RANGE_CENTS = (-178.0, 138.0)


def window_s(key: int) -> float:
    """The shortest window that parts the key's partials well."""
    return 0.09 * max(1.0, math.pow(262 / cents_to_hz(key), 0.53))


@dataclass(frozen=True, slots=True)
class Note:
    """One still note, from its onset on."""

    samples: Samples
    rate_hz: float
    key: int
    range_cents: tuple[float, float]  # where its first partial may be
    b_model: float  # B, as expected of this piano
    background: Spectrum | None = None  # what sounded just before
    recorded: bool = False  # a whole key, wanted as a model of its partials; else one live string
