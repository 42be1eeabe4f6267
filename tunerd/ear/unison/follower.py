"""Follows the one string of an open unison that turns, also as it passes the others.

    unmoved   no string has left the unison, and the reading is that of its lowest
    apart     one stands clear of it, and is read where it is
    matched   its templates have been taken there, and find it anywhere

Only a matched string can be followed back up. Where it may have been swapped with another, a
reading's uncertainty reaches up to the highest candidate, or there is no reading.
"""

import math
from dataclasses import replace
from statistics import median

from tunerd.ear.events import Heard, OtherKey, Strike
from tunerd.ear.note import window_s
from tunerd.ear.sharp_start import TYPICAL_CENTS, expected_sharp_cents
from tunerd.ear.spectrum import Samples
from tunerd.ear.unison.apart import Rest, string_apart
from tunerd.ear.unison.match import Location, locate
from tunerd.ear.unison.ringing import Ringing, moved_to
from tunerd.ear.unison.templates import CLEAR_CENTS, Templates, take_templates

_HAMMER_S = 0.08  # left out of every window
_SHORTEST_WINDOW_S = 0.18
_WINDOWS = 1.6  # or this many of the live ear's, which are longer in the bass
_HOP_S = 0.09
_STILL_HOP = 0.2  # of the window, as it grows
_STILL_S = (0.35, 1.2)  # a measurement rests on at least this much, and at most
_TEMPLATE_S = (0.9, 2.8)
_TELLING_S = 0.6
_LEAST_OWN_SHARE = 0.035  # in that long, a string on top of the others adds more than this
_STALE_MISFITS = 2
_FRESH_EXPLAINED = 0.58  # templates that explain less are of strings that have moved since
_MISFIT_SIGMA_CENTS = 3.0  # times the share by which they fall short of that
_ROOM_MEMORY_S = 0.2
_ROOM_LAG_S = 0.03  # the room still sounds where a moving string was a moment ago
_UNMOVED_SIGMA_CENTS = 5.0  # the string may be anywhere too near the others to be seen
_APART_SIGMA_CENTS = 0.8
_APART_SIGMA_WIDTHS = 0.15
_SAME_SIGHTING_CENTS = 25.0  # two sightings running must agree to this, or they were chance
_CHANCE_CENTS = 18.0  # a sighting this near the others that does not last was a phantom's
_STRIKE_REACH_CENTS = 30.0  # a strike is recognised by whichever string is loudest


class Follower:
    """Goes behind the live ear: keeps its strikes, and replaces its readings and measurements."""

    def __init__(self, rate_hz: float, rest: Rest) -> None:
        self._ringing, self._rest = Ringing(rate_hz), rest
        self._window = round(max(_SHORTEST_WINDOW_S, _WINDOWS * window_s(rest.key)) * rate_hz)
        self.templates: Templates | None = None
        self.failures = 0  # strikes from which no templates could be taken
        self._cents: float | None = None  # None while unmoved
        self._glimpse_cents: float | None = None
        self._range_cents: tuple[float, float] | None = None
        self._read_at = self._due_at = 0
        self._template_db = 0.0
        self._misfits = 0  # measurements running
        self._sighted_cents: list[float] = []  # since the strike
        self._matched_sigma_cents: float | None = None  # the last since the strike
        self._clear_cents: float | None = None  # likewise, its least pitch while clear of others
        self._wants_templates = self._is_missing = False
        self._is_measured = True  # this strike
        self._still_from = 0  # as it was before the latest block

    @property
    def is_stale(self) -> bool:
        """Whether the others have moved since the templates were taken."""
        return self._misfits >= _STALE_MISFITS

    def restart(self) -> None:
        """The sound has a gap."""
        self._ringing.struck_at = None

    def take_templates(self) -> None:
        """The string is let down and at rest. The next whole strike gives its templates."""
        self.templates, self.failures, self._misfits, self._is_missing = None, 0, 0, False
        self._wants_templates = True

    def expect_between(self, low_cents: float, high_cents: float) -> tuple[float, float]:
        """Take note of where the turning string can be. Returns where the whole key can sound."""
        self._range_cents = (low_cents, high_cents)
        return (
            min(low_cents, self._rest.lowest_cents - _STRIKE_REACH_CENTS),
            max(high_cents, self._rest.highest_cents + _STRIKE_REACH_CENTS),
        )

    def hear(self, samples: Samples, heard: list[Heard], *, turning: bool) -> list[Heard]:
        ringing, told = self._ringing, list[Heard]()
        self._still_from = ringing.still_from
        ringing.append(samples, turning=turning)
        if turning:
            told += self._measure(ringing.stream.end - len(samples), is_over=True)
        for event in heard:
            if isinstance(event, Strike):
                if ringing.is_too_soon(event):
                    continue
                told += self._measure(ringing.end_before(event), is_over=True)
                self._is_measured, self._due_at, self._sighted_cents = False, 0, []
                self._matched_sigma_cents = self._clear_cents = None
            if isinstance(event, Strike | OtherKey):
                ringing.take(event)
                told.append(event)
        if ringing.struck_at is None or ringing.may_be_struck_anew:
            return told
        if not turning:
            told += self._measure(ringing.stream.end, is_over=False)
        return told + (self._read(ringing.struck_at) if ringing.stream.end >= self._due_at else [])

    def _read(self, struck_at: int) -> list[Heard]:
        ringing, stream = self._ringing, self._ringing.stream
        first, start = struck_at + stream.count(_HAMMER_S), stream.end - self._window
        if start < first:
            return []
        if self.templates:
            longest = stream.end - stream.count(_STILL_S[1])
            start = min(start, max(first, ringing.still_from, longest))
        hop_s = max(_HOP_S, _STILL_HOP * ringing.age_s(start))
        self._due_at = stream.end + stream.count(hop_s)
        found = self._match(start, stream.end) if self.templates else self._sight(start)
        if found is None:
            return []
        cents, sigma_cents = found.cents, found.sigma_cents
        if self._cents is not None:
            slew = (cents - self._cents) / ringing.age_s(self._read_at)
            lag_cents = _ROOM_LAG_S * slew * (start < ringing.still_from)
            doubt_cents = self.templates.alone.sigma_cents if self.templates else 0.0
            sigma_cents = math.hypot(sigma_cents, lag_cents, doubt_cents)
            self._cents = cents
        self._read_at = stream.end
        if self.templates:
            # A template holds the hammer's noise too, so one window can match where the string
            # once was. So a reading takes the larger sigma of this match and the last.
            last_sigma_cents, self._matched_sigma_cents = self._matched_sigma_cents, sigma_cents
            if last_sigma_cents is None:
                return []
            sigma_cents = max(sigma_cents, last_sigma_cents)
        return [ringing.reading(start, cents, sigma_cents, _ROOM_MEMORY_S)]

    def _with_doubt(self, found: Location) -> Location:
        """A string that dies under the motor's noise seems to have moved on top of the others.

        So until the next strike, the doubt reaches back to where it last stood clear of them.
        """
        least_cents, rest = found.cents - 2 * found.sigma_cents, self._rest
        if not rest.lowest_cents - CLEAR_CENTS < found.cents < rest.highest_cents + CLEAR_CENTS:
            self._clear_cents = least_cents
        elif self._clear_cents is not None and self._clear_cents < least_cents:
            return found._replace(sigma_cents=(found.cents - self._clear_cents) / 2)
        return found

    def _sight(self, start: int) -> Location | None:
        stream, glimpse_cents = self._ringing.stream, self._glimpse_cents
        samples, since_s = stream.between(start, stream.end), self._ringing.since_strike_s(start)
        sighting = string_apart(samples, stream.rate_hz, self._rest, since_s)
        if sighting is None:
            return None
        self._glimpse_cents = cents = sighting.cents
        if cents is None:
            if start < self._ringing.still_from:
                return None  # a string that is moving may leave too quickly to be seen
            if self._has_left:
                return None  # only its sound has died first
            self._cents = None
            return Location(self._rest.lowest_cents, _UNMOVED_SIGMA_CENTS)
        if self._cents is None:
            if glimpse_cents is None or abs(cents - glimpse_cents) > _SAME_SIGHTING_CENTS:
                return None
            self._cents = glimpse_cents
        sigma_cents = math.hypot(_APART_SIGMA_CENTS, _APART_SIGMA_WIDTHS * sighting.width_cents)
        self._sighted_cents.append(cents)
        return Location(cents, sigma_cents)

    @property
    def _has_left(self) -> bool:
        """Going by the whole note, since the last sighting of a dying string may be anywhere."""
        if self._cents is None:
            return False
        lowest_cents = min(self._cents, median(self._sighted_cents or [self._cents]))
        return lowest_cents < self._rest.lowest_cents - _CHANCE_CENTS

    def _match(self, start: int, end: int, *, is_measurement: bool = False) -> Location | None:
        ringing, templates = self._ringing, self.templates
        assert templates and self._cents is not None
        if ringing.since_strike_s(end) > templates.times_s[-1] or start < ringing.stream.start:
            return None
        louder = 10 ** ((ringing.level_db - self._template_db) / 10)
        found = locate(
            ringing.stream.between(start, end),
            ringing.stream.rate_hz,
            templates,
            self._cents,
            since_strike_s=ringing.since_strike_s(start),
            sharper_cents=expected_sharp_cents(louder) - TYPICAL_CENTS,
            range_cents=self._range_cents,
            others_may_have_moved=is_measurement,
        )
        # A string that has broken, or is out of reach, seems to lie on top of the others. Only a
        # long listening shows that they alone explain the sound.
        if found and end - start >= ringing.stream.count(_TELLING_S):
            self._is_missing = found.own_share < _LEAST_OWN_SHARE
        return self._with_doubt(found) if found and not self._is_missing else None

    def _measure(self, end: int, *, is_over: bool) -> list[Heard]:
        """Once a strike, from its still stretch up to `end`, when no more of that is needed."""
        ringing, stream, templates = self._ringing, self._ringing.stream, self.templates
        if self._is_measured or ringing.struck_at is None:
            return []
        if templates is None:
            self._try_templates(ringing.struck_at, end, is_over=is_over)
            return []
        start = max(ringing.struck_at + stream.count(_HAMMER_S), self._still_from)
        last = min(
            start + stream.count(_STILL_S[1]),
            ringing.struck_at + int(templates.times_s[-1] * stream.rate_hz),
        )
        if min(end, last) - start < stream.count(_STILL_S[0]) or not (is_over or end >= last):
            return []
        self._is_measured, end, alone = True, min(end, last), templates.alone
        found = self._match(start, end, is_measurement=True)
        if found is None:
            return []
        self.templates = replace(templates, shifts_cents=found.shifts_cents)
        self._misfits = self._misfits + 1 if found.explained < _FRESH_EXPLAINED else 0
        misfit_cents = _MISFIT_SIGMA_CENTS * max(0.0, 1 - found.explained / _FRESH_EXPLAINED)
        sigma_cents = math.hypot(found.sigma_cents, alone.sigma_cents, misfit_cents)
        b = alone.b * 2 ** ((alone.cents - found.cents) / 600)
        estimate = moved_to(alone, found.cents, sigma_cents, b)
        return [ringing.measured(replace(estimate, scatter_cents=found.sigma_cents), start, end)]

    def _try_templates(self, struck_at: int, end: int, *, is_over: bool) -> None:
        ringing, stream = self._ringing, self._ringing.stream
        heard_s = ringing.since_strike_s(end)
        if not self._wants_templates or self._still_from > struck_at or struck_at < stream.start:
            return
        if heard_s < _TEMPLATE_S[0] or not (is_over or heard_s >= _TEMPLATE_S[1]):
            return
        self._is_measured, cents = True, median(self._sighted_cents or [math.inf])
        if cents <= self._rest.lowest_cents - CLEAR_CENTS:
            samples = stream.between(struck_at, end)
            self.templates = take_templates(samples, stream.rate_hz, self._rest, cents)
        self.failures += self.templates is None
        self._cents = self.templates.alone.cents if self.templates else self._cents
        self._template_db = ringing.level_db
