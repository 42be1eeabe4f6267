"""The order in which keys are tuned."""

from collections.abc import Iterable, Mapping
from functools import cache

from tunerd.config.intervals import run_of_keys
from tunerd.config.tuning import TuningSettings
from tunerd.notes import A4, COMPASSES


@cache
def ranks(order: tuple[str, ...]) -> Mapping[int, int]:
    """Each key's place in the order. Keys that it leaves out follow, from the middle outward."""
    listed = list(dict.fromkeys(key for run in order for key in run_of_keys(run)))
    rest = sorted(set(COMPASSES[97]) - set(listed), key=lambda key: (key < A4, abs(key - A4)))
    return {key: rank for rank, key in enumerate(listed + rest)}


def tuning_order(settings: TuningSettings, keys: Iterable[int]) -> list[int]:
    """The given keys, in the order of tuning."""
    return sorted(set(keys), key=ranks(settings.order).__getitem__)
