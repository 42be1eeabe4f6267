"""The closing check with no mutes: an open unison vouches for its strings, unless it is odd."""

import math
from statistics import fmean, median

from tunerd.journal.record import TuningRecord
from tunerd.session.aims import Aims
from tunerd.session.drift import Drifts, unchecked

SMOOTHING_KEYS = 4  # the frame bends smoothly, so this many keys either side share their evidence
KEY_NOISE_CENTS = 0.4  # an open unison against the mean of its strings
ODD_KEY_CENTS = 0.9  # a unison that moved this much by itself is taken string by string


async def judge_by_unisons(
    keys: list[int], record: TuningRecord, aims: Aims, drifts: Drifts
) -> None:
    """Of those keys that this stage has heard open."""
    keys = [key for key in keys if key in aims.heard and aims.heard[key].string is None]
    surprises = {key: _surprise_cents(key, record, aims) for key in keys}
    heard = {key: cents for key, cents in surprises.items() if cents is not None}
    for key in keys:
        near = [cents for other, cents in heard.items() if abs(other - key) <= SMOOTHING_KEYS]
        shared_cents = _beyond_noise_cents(near)
        odd = (
            key not in heard
            or abs(heard[key] - shared_cents)
            > math.hypot(ODD_KEY_CENTS, 2 * aims.heard[key].sigma_cents)
            or _is_off_target(key, record, aims)
        )
        # A string found in tune beside others that were not may have been heard unmuted.
        turned = any(own.turned for own in record.unison(key))
        for own in unchecked(record, key):
            drift_cents = shared_cents - aims.sag_since_judged_cents(own.id)
            if odd or own.doubted or own.turned != turned or drifts.is_off(own, drift_cents):
                await drifts.hear(own)
            else:
                await drifts.record(own, drift_cents)


def _surprise_cents(key: int, record: TuningRecord, aims: Aims) -> float | None:
    """How far the open unison is from where its verdicts and the frame's model put it."""
    heard, unison = aims.heard[key], record.unison(key)
    if heard.cents is None or heard.stray_string or unison != unchecked(record, key):
        return None
    sag_cents = aims.sag_since_judged_cents
    return heard.cents - fmean((one.measured_cents or 0.0) - sag_cents(one.id) for one in unison)


def _is_off_target(key: int, record: TuningRecord, aims: Aims) -> bool:
    """A small surprise is enough for strings that were left near the edge of the tolerance."""
    target_cents = fmean(own.target_cents or 0.0 for own in record.unison(key))
    off_cents = abs((aims.heard[key].cents or 0.0) - target_cents)
    return off_cents > record.settings.control.tolerance_cents


def _beyond_noise_cents(surprises: list[float]) -> float:
    """What these keys agree on, less as much as noise would explain."""
    if not surprises:
        return 0.0
    cents = median(surprises)
    return math.copysign(max(0.0, abs(cents) - KEY_NOISE_CENTS / math.sqrt(len(surprises))), cents)
