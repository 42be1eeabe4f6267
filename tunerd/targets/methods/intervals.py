"""Targets from intervals to the strings already tuned (Tuovinen 2019)."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from tunerd.config.intervals import Interval, run_of_keys
from tunerd.notes import A4, ratio_cents
from tunerd.targets.beats import Pair, sharpness_cents, sounding_hz
from tunerd.targets.hearing import a_weight_db, bark, even_levels_db, masking_db
from tunerd.targets.inharmonicity import credible_b, smooth_b
from tunerd.targets.measured import Measured, b_after_move
from tunerd.targets.methods.base import Piano
from tunerd.targets.order import ranks

_HIGHEST_WEIGHED_PARTIAL = 15
# A partial further under its whole note is lost in the room.
_FAINTEST_DB = -30
_OCTAVE = Interval(partials="2:1")
# For a key whose octaves are not tuned yet either, as inside the temperament.
_CLOSER = tuple(Interval(partials=name) for name in ("third", "fourth", "fifth", "sixth"))


class _String(NamedTuple):
    key: int
    stretch: float
    b: float
    partials_db: tuple[tuple[int, float], ...]


class _Link(NamedTuple):
    other: int
    pair: Pair
    interval: Interval


def _amplitude(db: float) -> float:
    return math.pow(10, db / 20)


def beat_weights(
    pair: Pair, lower_db: Mapping[int, float], upper_db: Mapping[int, float], hz: float
) -> dict[Pair, float]:
    """The share of each multiple of a pair, by its beat's amplitude. `hz` is where `pair` meets."""
    beats: dict[Pair, tuple[float, float]] = {}  # Each one's peak amplitude and place in bark.
    matched = []  # Those in which neither the room nor the louder partial hides the softer.
    for times in range(1, _HIGHEST_WEIGHED_PARTIAL // pair.lower + 1):
        multiple = Pair(pair.lower * times, pair.upper * times)
        if multiple.lower in lower_db and multiple.upper in upper_db:
            soft, loud = sorted((lower_db[multiple.lower], upper_db[multiple.upper]))
            place, weight_db = bark(hz * times), a_weight_db(hz * times)
            beats[multiple] = _amplitude(soft + weight_db) + _amplitude(loud + weight_db), place
            if soft >= max(loud + masking_db(place, place), _FAINTEST_DB):
                matched.append(multiple)
    audible = {
        multiple: peak
        for multiple, (peak, place) in beats.items()
        if multiple in matched
        and all(peak >= other * _amplitude(masking_db(at, place)) for other, at in beats.values())
    }
    total = sum(audible.values())
    return {multiple: peak / total for multiple, peak in audible.items()} or {pair: 1.0}


class Intervals:
    """Each interval asks for a pitch, and the target is their weighted mean."""

    def __init__(self, piano: Piano) -> None:
        self._piano = piano
        self._ranks = ranks(piano.settings.order)
        self._weigh_beats = piano.settings.intervals.beat_weights
        rules = piano.settings.intervals.rules
        chosen = {key: rule.use for rule in rules for key in run_of_keys(rule.keys)}
        self._links = {
            key: self._usable(key, chosen.get(key, ()))
            or self._usable(key, (_OCTAVE,))
            or self._usable(key, _CLOSER)
            for key in piano.compass
        }

    def _usable(self, key: int, intervals: tuple[Interval, ...]) -> list[_Link]:
        pairs = [(Pair(*map(int, each.partials.split(":"))), each) for each in intervals]
        return [
            _Link(other, pair, interval)
            for pair, interval in pairs
            for other in (key - pair.semitones, key + pair.semitones)
            if other in self._piano.compass and self._ranks[other] < self._ranks[key]
        ]

    def stretch_cents(self, string: Measured, tuned: Mapping[int, Measured]) -> float:
        known = {**self._piano.heard, **tuned}
        if string.b is not None:
            known[string.key] = string
        b: dict[int, float] = dict(enumerate(smooth_b(known).tolist())) | credible_b(known)
        placed: dict[int, _String] = {}

        def reference(key: int) -> _String:
            """A tuned string; failing that, a modelled one where this method would put it."""
            if key not in placed:
                if key in tuned:
                    stretch = tuned[key].cents - self._piano.unstretched_cents(key)
                    placed[key] = _String(key, stretch, b[key], tuned[key].partials_db)
                else:
                    placed[key] = solve(_String(key, 0.0, b[key], ()))
            return placed[key]

        def solve(new: _String) -> _String:
            links = self._links[new.key] if new.key != A4 else []
            total = sum(link.interval.weight for link in links) or 1
            asked = (
                link.interval.weight * self._asks(link, new, reference(link.other))
                for link in links
            )
            stretch = sum(asked) / total
            return new._replace(stretch=stretch, b=b_after_move(new.b, new.stretch, stretch))

        # Twice, because the string's own B changes a little with the pitch it is brought to.
        return solve(solve(_String(string.key, 0.0, b[string.key], string.partials_db))).stretch

    def _asks(self, link: _Link, new: _String, tuned: _String) -> float:
        """The stretch of the new string that gives one interval its wanted width."""
        lower, upper = (tuned, new) if new.key > tuned.key else (new, tuned)
        pair, interval = link.pair, link.interval
        shares = {pair: 1.0}
        weighed = self._weigh_beats and lower.partials_db and upper.partials_db
        if weighed:
            levels = even_levels_db(lower.partials_db), even_levels_db(upper.partials_db)
            shares = beat_weights(pair, *levels, self._hz(lower, pair))
        apart = sum(
            share * (sharpness_cents(lower.b, each.lower) - sharpness_cents(upper.b, each.upper))
            for each, share in shares.items()
        )
        if interval.width_cents is not None:
            apart += interval.width_cents - pair.tempered_cents
        elif interval.width_hz is not None:
            # A narrow beat cannot be as fast as the partial itself, as it could ask to be at C0.
            ratio = max(1 + interval.width_hz / self._hz(lower, pair), 0.5)
            apart += ratio_cents(ratio) - pair.tempered_cents
        return tuned.stretch + (apart if new is upper else -apart)

    def _hz(self, lower: _String, pair: Pair) -> float:
        cents = self._piano.reference_cents + lower.stretch
        return sounding_hz(lower.key, cents, lower.b, pair.lower)
