"""Finds the lines of a strike, and then the likeliest roles for them."""

from typing import NamedTuple

import numpy as np

from tunerd.ear.spectrum import Floats
from tunerd.ear.unison.baseband import SOUNDING
from tunerd.ear.unison.fit import Fit, Fitter
from tunerd.ear.unison.likelihood import AFTER_CENTS, CENTS, LEVEL, Roles
from tunerd.ear.unison.outline import Outline
from tunerd.ear.unison.roles import Casting, castings, oddness

_MORE_LINES = 2  # than strings: few keys have more false beats that matter
_SCAN_CENTS = 0.3  # between the places tried for a new line
_WORTH_TRYING_NATS = 2.0  # a line that promises less is not fitted,
_WORTH_KEEPING_NATS = 6.0  # and one that gains less is dropped
_MOST_CASTINGS = 3  # that are fitted, besides those with strings in tune
_HOPELESS_NATS = 5.0  # a casting that is this much odder than another is not fitted
_IN_TUNE_HOPELESS_NATS = 14.0  # more for strings in tune, which loose lines describe badly
_SAME_LINE_CENTS = 0.9  # two lines this close are one sound
_CLEAN_CENTS = 2.5  # the slow modes of strings in tune pass for lines up to this far apart
_AFTER_APART_CENTS = 0.4  # strings in tune start with their aftersounds apart, or never part them
# Between roles, the partials are not independent witnesses: all of them share the model's faults.
_TYPICAL_PARTIAL_SHARE = 0.65  # of one partial's evidence is believed


class Account(NamedTuple):
    """One account of the strike."""

    fit: Fit
    nats: float  # against it


def accounts_of(
    fitter: Fitter, outline: Outline, counts: tuple[tuple[int, ...], ...]
) -> list[Account]:
    """The likeliest first. Each of `counts` is a number of strings for each pitch."""
    loose = _loose_lines(fitter, outline, max(map(len, counts)))

    def odd(casting: Casting) -> float:
        return oddness(casting.roles, casting.lines, fitter.b_spread)

    ranked = sorted(castings(loose.lines, counts, _SAME_LINE_CENTS), key=odd)[:_MOST_CASTINGS]
    least = odd(ranked[0])
    chosen = [one for one in ranked if odd(one) < least + _HOPELESS_NATS]
    for count in counts:
        if max(count) > 1:
            ways = castings(loose.lines, (count,), _CLEAN_CENTS)
            in_tune = min(ways, key=lambda one: (-sum(one.roles.struck), odd(one)), default=None)
            if in_tune and in_tune not in chosen and odd(in_tune) < least + _IN_TUNE_HOPELESS_NATS:
                chosen.append(in_tune)
    return sorted((_fitted(fitter, loose, one) for one in chosen), key=lambda one: one.nats)


def _loose_lines(fitter: Fitter, outline: Outline, strings: int) -> Fit:
    """Equal strings share the outline's power, so they start at its quantiles."""
    baseband = fitter.model.baseband
    summed = np.cumsum(np.sqrt(np.maximum(outline.power - SOUNDING, 0)))
    lines = np.zeros((strings, 4))
    quantiles = (np.arange(strings) + 0.5) / strings * summed[-1]
    lines[:, CENTS] = np.interp(quantiles, summed, outline.cents) - baseband.middle_cents
    fit = fitter.fit(Roles(tuple(range(strings))), lines, fitter.usual_partials(strings))
    cents = np.arange(-baseband.reach_cents - 1, baseband.reach_cents + 1, _SCAN_CENTS)
    for count in range(strings + 1, strings + _MORE_LINES + 1):
        gains = _but_the_best(fit.likelihood.gains_of_a_line(cents))
        if gains.max() < _WORTH_TRYING_NATS:
            break
        lines = np.vstack([fit.lines, fit.lines.mean(axis=0)])
        lines[-1, [CENTS, LEVEL]] = cents[gains.argmax()], -1.0
        partials = np.pad(fit.likelihood.partials, ((0, 0), (0, 1)))
        more = fitter.fit(Roles(tuple(range(count))), lines, partials)
        if _but_the_best(fit.nats - more.nats) < _WORTH_KEEPING_NATS:
            break
        fit = more
    return fit


def _but_the_best(gains: Floats) -> Floats:
    """Summed over the partials. A line in one alone is a phantom or a sympathetic string."""
    total: Floats = gains.sum(axis=0) - gains.max(axis=0)
    return total


def _fitted(fitter: Fitter, loose: Fit, casting: Casting) -> Account:
    roles, lines = casting.roles, np.array(casting.lines)
    columns = [*range(AFTER_CENTS), *(AFTER_CENTS + source for source in casting.sources)]
    partials = loose.likelihood.partials[:, columns]
    for string, first in enumerate(roles.pitches):
        partials[:, AFTER_CENTS + string] += _AFTER_APART_CENTS * (-1) ** string * (first != string)
    fit = fitter.fit(roles, lines, partials)
    odd = oddness(roles, fit.lines.tolist(), fitter.b_spread)
    return Account(fit, _TYPICAL_PARTIAL_SHARE * float(fit.nats.mean()) + odd)
