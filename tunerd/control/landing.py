"""The last few cents: one small step of the socket between two strikes, again and again.

A strike shakes a loaded wire on over its bearings, and a harder one shakes it further. So here the
motor only adds load, and the strikes move the string. The *reach* is the pitch to which the hardest
strikes would bring it. Any one strike falls short of that, by chance, by up to the *scatter*.

Neither is known beforehand, nor what a step adds to the reach. So many guesses at them are kept,
and each strike weeds out those that did not foresee it (a particle filter). The next step is the
longest that few of the guesses expect to pass the goal.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

GUESSES = 2000
ASKED_GUESSES = 400  # of them choose the step
MOST_STRIKES = 50
STEP_SHARES = np.append(0.0, np.geomspace(0.01, 1.0, 28))  # of the longest step
# The ranges of the first guesses are meant to be wider than any piano's.
GAIN_DOUBT = 0.2  # as a logarithm
TWISTING_SHARE = (0.15, 0.55)  # of its gain, which a pin gives while it only twists
FREED_SHARE = (0.4, 1.2)  # of what it could, that one strike moves a string; over 1 means all
STICKING = 1.5  # scatters: with the reach any further ahead, the wire slides with no strike
TURNS_PER_DEG = 0.3  # the chance that a twisting pin begins to turn
PAUSE_CHANCE = 0.02  # that a step meets dead travel
PAUSE_DEG = (0.1, 5.0)
UNEVEN_SHARE = 0.15  # of what a step adds is chance
DRIFT = 0.06  # of each guess at each strike, as a logarithm, so that they stay many
KEPT_SHARE = 0.8  # of the guesses start from the pin's last landing
WILD_SIGMAS = 3.0  # the ear errs by more than this now and then, as in Student's t
WILD_CHANCE = 1e-7  # of any reading at all, against one that a guess foresaw exactly
LEAST_SIGMA_CENTS = 0.15


class Pace(NamedTuple):
    way: int  # 1 to tighten, -1 to loosen
    scatter_deg: tuple[float, float]  # least and most, as a turn of the pin
    turning_chance: float  # that the pin already turns, and does not only twist
    ahead: float  # the most scatters by which the reach is ahead of the pitch at first
    dead_deg: float  # the most dead travel that may lie ahead
    longest_deg: float
    strikes_ahead: int  # that come before the load can be taken off again
    risk: float  # that a step takes the string past its goal


# Up, under medium strikes, from a run that has already raised the string.
UP = Pace(
    way=1,
    scatter_deg=(0.018, 0.35),
    turning_chance=0.7,
    ahead=1.2,
    dead_deg=0.0,
    longest_deg=0.3,
    strikes_ahead=1,
    risk=0.025,
)
# Down, under test blows, from rest. The guard lets a lean come off only slowly.
DOWN = Pace(
    way=-1,
    scatter_deg=(0.04, 0.45),
    turning_chance=0.0,
    ahead=0.3,
    dead_deg=3.0,
    longest_deg=0.8,
    strikes_ahead=2,
    risk=0.04,
)
# Likewise, for a string that may not be raised again. The lean stays on through all its test.
DOWN_FOR_GOOD = DOWN._replace(turning_chance=0.5, longest_deg=0.08, strikes_ahead=8, risk=0.02)


class _Guesses(NamedTuple):
    """One value for each guess. Pitches are in cents, and count the way that the string goes."""

    pitch: Floats
    reach: Floats
    scatter: Floats
    freed: Floats
    gain: Floats
    slope: Floats  # of the reach, in cents a degree; the gain, once the pin turns
    dead_deg: Floats

    def take(self, places: NDArray[np.intp] | slice) -> "_Guesses":
        return _Guesses(*(values[places] for values in self))


class Landing:
    """`earlier` is this pin's last landing at the same pace, which has shown what it is like."""

    def __init__(
        self, pace: Pace, cents: float, gain_cents_per_deg: float, earlier: "Landing | None" = None
    ) -> None:
        self._pace, self._strikes = pace, 0
        self._rng = rng = np.random.default_rng(0)  # the same sound gives the same steps
        gain = gain_cents_per_deg * rng.lognormal(0, GAIN_DOUBT, GUESSES)
        scatter = gain * self._spread_over(pace.scatter_deg)
        freed = np.minimum(rng.uniform(*FREED_SHARE, GUESSES), 1.0)
        is_turning = rng.random(GUESSES) < pace.turning_chance
        slope = gain * np.where(is_turning, 1.0, rng.uniform(*TWISTING_SHARE, GUESSES))
        if earlier:
            kept = rng.random(GUESSES) < KEPT_SHARE
            scatter = np.where(kept, earlier._guesses.scatter, scatter)
            freed = np.where(kept, earlier._guesses.freed, freed)
            slope = np.where(kept, earlier._guesses.slope, slope)
        pitch = rng.normal(pace.way * cents, LEAST_SIGMA_CENTS, GUESSES)
        dead_deg = pace.dead_deg * rng.random(GUESSES) ** 2  # little is likelier than much
        ahead = pace.ahead * scatter * rng.random(GUESSES)
        reach = pitch + ahead
        self._guesses: _Guesses = _Guesses(pitch, reach, scatter, freed, gain, slope, dead_deg)

    @property
    def cents(self) -> float:
        return self._pace.way * float(np.median(self._guesses.pitch))

    def step_deg(self, goal_cents: float, near_cents: float) -> float | None:
        """None once the string is that near its goal or past it, or will not get there."""
        way = self._pace.way
        if way * (goal_cents - self.cents) <= near_cents or self._strikes >= MOST_STRIKES:
            return None
        steps_deg = self._pace.longest_deg * STEP_SHARES
        guesses = self._stepped(self._guesses.take(slice(ASKED_GUESSES)), steps_deg[:, None])
        for _ in range(self._pace.strikes_ahead):
            guesses = self._struck(guesses)
        risks = (guesses.pitch > way * goal_cents + near_cents).mean(axis=1)
        return way * float(steps_deg[risks <= self._pace.risk].max(initial=0))

    def hear(self, stepped_deg: float, strikes: int, cents: float, sigma_cents: float) -> None:
        """The socket has made a step, and after so many strikes the string has this pitch."""
        rng, heard = self._rng, self._pace.way * cents
        self._strikes += 1
        guesses = self._stepped(self._guesses, np.array(abs(stepped_deg)))
        for _ in range(max(strikes, 1)):
            guesses = self._struck(guesses)
        sigma_cents = max(sigma_cents, LEAST_SIGMA_CENTS)
        misses = (heard - guesses.pitch) / (WILD_SIGMAS * sigma_cents)
        weights = (1 + misses**2) ** (-(WILD_SIGMAS**2 + 1) / 2) + WILD_CHANCE
        places = np.searchsorted(np.cumsum(weights), rng.random(GUESSES) * weights.sum())
        guesses = guesses.take(places)
        # A string that no guess foresaw so far on has jumped. One that seems to go back has not.
        jump = np.maximum(heard - WILD_SIGMAS * sigma_cents - guesses.pitch, 0)
        scatter_drift, slope_drift = rng.lognormal(0, DRIFT, (2, GUESSES))
        pauses = rng.random(GUESSES) < PAUSE_CHANCE
        self._guesses = guesses._replace(
            pitch=guesses.pitch + jump + rng.normal(0, sigma_cents / 4, GUESSES),
            reach=guesses.reach + jump,
            scatter=guesses.scatter * scatter_drift,
            slope=guesses.slope * slope_drift,
            dead_deg=guesses.dead_deg + pauses * self._spread_over(PAUSE_DEG),
        )

    def _spread_over(self, least_and_most: tuple[float, float]) -> Floats:
        """Evenly in ratio."""
        least, most = least_and_most
        values: Floats = least * (most / least) ** self._rng.random(GUESSES)
        return values

    def _stepped(self, guesses: _Guesses, step_deg: Floats) -> _Guesses:
        rng, count = self._rng, len(guesses.pitch)
        live_deg = np.maximum(step_deg - guesses.dead_deg, 0)
        twists_deg = rng.exponential(1 / TURNS_PER_DEG, count)
        turned_deg = np.maximum(live_deg - twists_deg, 0)
        steep = np.maximum(guesses.slope, guesses.gain)
        rise = guesses.slope * (live_deg - turned_deg) + steep * turned_deg
        reach = guesses.reach + rise * rng.normal(1, UNEVEN_SHARE, count)
        return guesses._replace(
            pitch=np.maximum(guesses.pitch, reach - STICKING * guesses.scatter),
            reach=reach,
            slope=np.where(turned_deg > 0, steep, guesses.slope),
            dead_deg=np.maximum(guesses.dead_deg - step_deg, 0),
        )

    def _struck(self, guesses: _Guesses) -> _Guesses:
        short = guesses.scatter * self._rng.random(len(guesses.scatter))
        move = guesses.freed * np.maximum(guesses.reach - short - guesses.pitch, 0)
        return guesses._replace(pitch=guesses.pitch + move)
