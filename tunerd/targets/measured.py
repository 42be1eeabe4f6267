"""What the methods know of a string."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Measured:
    """One string as it was heard."""

    key: int
    cents: float
    b: float | None
    """Inharmonicity at that pitch; None if it could not be measured."""
    partials_db: tuple[tuple[int, float], ...] = ()
    """Each partial's number and level. Only the differences between levels count."""


def b_after_move(b: float, from_cents: float, to_cents: float) -> float:
    """B once the string is at another pitch: it falls as tension rises, as 1 / f0²."""
    return float(b * 2 ** ((from_cents - to_cents) / 600))
