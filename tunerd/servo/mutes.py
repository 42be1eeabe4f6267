"""Tells when strings that should be muted ring along with the one under the socket."""

from tunerd.control.guard.rule import PROOF_CENTS
from tunerd.ear.live import Ear

UNMUTED_LEVEL = 0.4  # of the string being followed


def hears_others(ear: Ear, now_cents: float, others_cents: tuple[float, ...]) -> bool:
    """Strings that ring along stay where they were, and show once ours has gone flat."""
    return ear.split_cents() > 0 or any(
        ear.line_level(cents) > UNMUTED_LEVEL
        for cents in others_cents
        if cents - now_cents > PROOF_CENTS
    )
