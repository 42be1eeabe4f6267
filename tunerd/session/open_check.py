"""The closing check with no mutes: an open unison vouches for its strings, if all seem in tune."""

import math
from itertools import combinations
from statistics import fmean, median

from tunerd.journal.record import StringRecord, TuningRecord
from tunerd.session.aims import Aims
from tunerd.session.drift import Drifts, unchecked

SMOOTHING_KEYS = 4  # the frame bends smoothly, so this many keys either side share their evidence
KEY_NOISE_CENTS = 0.4  # an open unison against the mean of its strings
SAME_STRING_CENTS = 1.0  # one string, as left by one visit and as found by the next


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
        moved_cents = shared_cents + _beyond_noise_cents([heard.get(key, 0.0) - shared_cents])
        reckoned = [
            (own, moved_cents - aims.sag_since_judged_cents(own.id))
            for own in unchecked(record, key)
        ]
        # If one string seems off, any of them may be the one that moved.
        vouches = key in heard and not any(drifts.is_off(*one) for one in reckoned)
        vouches &= not _may_have_missed_a_pin(record.unison(key))
        # A string found in tune beside others that were not may have been heard unmuted.
        turned = any(own.turned for own in record.unison(key))
        for own, drift_cents in reckoned:
            if vouches and not own.doubted and own.turned == turned:
                await drifts.record(own, drift_cents)
            else:
                await drifts.hear(own)


def _may_have_missed_a_pin(unison: list[StringRecord]) -> bool:
    """A string was found where another had been left, so the socket may have had one pin twice.

    With no mute, any pin of the key answers the probe.
    """
    visits = sorted((own.last for own in unison if own.last), key=lambda visit: visit.t)
    return any(
        abs(later.start_cents - earlier.measured_cents) < SAME_STRING_CENTS
        for earlier, later in combinations(visits, 2)
        if later.start_cents is not None
        and earlier.measured_cents is not None
        and any(visit.turned and not visit.muted for visit in (earlier, later))
    )


def _surprise_cents(key: int, record: TuningRecord, aims: Aims) -> float | None:
    """How far the open unison is from where its verdicts and the frame's model put it."""
    heard, unison = aims.heard[key], record.unison(key)
    if heard.cents is None or heard.stray_string or unison != unchecked(record, key):
        return None
    sag_cents = aims.sag_since_judged_cents
    return heard.cents - fmean((one.measured_cents or 0.0) - sag_cents(one.id) for one in unison)


def _beyond_noise_cents(surprises: list[float]) -> float:
    """What these keys agree on, less as much as noise would explain."""
    if not surprises:
        return 0.0
    cents = median(surprises)
    return math.copysign(max(0.0, abs(cents) - KEY_NOISE_CENTS / math.sqrt(len(surprises))), cents)
