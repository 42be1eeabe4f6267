"""What one try has heard of one pin: its gain, its dead travel, and how it twists.

The dead travel is how far the socket goes between turning the pin one way and turning it the
other. Nothing here says what fills it, be that slack, wind-up or wire held at its bearings.
"""

import math
from itertools import takewhile
from statistics import median

from tunerd.control.experience import SLACK_SHARE, PinPrior
from tunerd.control.landing import Landing, Pace
from tunerd.control.sample import Sample
from tunerd.control.stroke_fit import fit_stroke
from tunerd.control.track import Track

PRIOR_SPAN_CENTS = 15.0  # the neighbours' gain counts as much as a stroke of this size
TWISTED_SAY = 0.3  # of a stroke with much twist in it, as a probe has
FITTED_SHARE = 0.55  # of a stroke's change of pitch, at its end
TWIST_SHARE = 0.55  # of the gain: a slope under this is of twist, and says nothing of the gain
JUMP_SHARE = 2.5  # and one over this is of a jump
# The socket is free of load this share of the dead travel back from the end of a stroke. The
# string's own pull helps a pin flat, so a stroke down winds it up less.
UNLOADED_SHARE_UP = 0.58
UNLOADED_SHARE_DOWN = 0.35
TWISTED_DEG = 0.7  # a pull with more twist than this in it says little of the gain
LEANING_SHARE = 0.68  # further back than this, it may press the pin the other way
LIFTED_DEG = 0.06  # a string has begun to rise when it has gained this much of a turn
TWIST_SPAN_DEG = 0.8  # any twist is over once it has gained this much


class Pin:
    def __init__(self, prior: PinPrior, track: Track) -> None:
        self.prior, self._track = prior, track
        self.lags_s: list[float] = []  # of the sound, by each stroke
        self.gain_cents_per_deg = prior.gain_cents_per_deg
        self.dead_travel_deg = prior.dead_travel_deg
        self.bottom: Sample | None = None  # where the string was last let down to
        self._stroke: list[Sample] = []
        self._last_pull: list[Sample] = []  # from the bottom of its dip
        self._slopes = [(prior.gain_cents_per_deg, PRIOR_SPAN_CENTS)]
        self.top_deg = 0.0  # where the last pull ended
        self.is_being_pulled = False
        self._rest_deg = 0.0
        self._landings: dict[Pace, Landing] = {}

    def hear(self, sample: Sample) -> None:
        self._stroke.append(sample)

    def begin_stroke(self) -> None:
        self._stroke = self._stroke[-1:]

    def dip_ended(self, bottom: Sample) -> None:
        if self.bottom is None:
            self._learn_gain(self._stroke, TWISTED_SAY)
        self.bottom, self._stroke, self.is_being_pulled = bottom, [bottom], True
        self._rest_deg = self.unloaded_deg(bottom.angle_deg)

    def pull_resumed(self) -> None:
        """With no dip since it ended."""
        self.is_being_pulled = True

    def run_ended(self) -> None:
        """The motor has raised the string most of the way. What follows is the strikes' work."""
        self._learn_gain(self._stroke, 1.0 if self.twist_deg < TWISTED_DEG else TWISTED_SAY)

    def pull_ended(self, top_deg: float, top_cents: float) -> None:
        assert self.bottom
        turned_deg = (top_cents - self.bottom.cents) / self.gain_cents_per_deg
        self.dead_travel_deg = max(0.0, top_deg - self.bottom.angle_deg - turned_deg)
        self.top_deg, self.is_being_pulled = top_deg, False
        self._rest_deg = top_deg - UNLOADED_SHARE_UP * self.dead_travel_deg
        self._last_pull = self._stroke.copy()

    def known_under_deg(self, cents: float) -> float:
        """How far this pull can go and stay under a pitch, if it repeats the last one."""
        if not (self._last_pull and self.bottom):
            return -math.inf
        first, rise_cents = self._last_pull[0], cents - self.bottom.cents
        under = takewhile(lambda one: one.cents - first.cents < rise_cents, self._last_pull)
        travel_deg = max((one.angle_deg - first.angle_deg for one in under), default=-math.inf)
        return self.bottom.angle_deg + travel_deg

    def leans_at(self, short_deg: float) -> float:
        """Where to turn back to from a pull, to stop this far short of lowering the string."""
        falls_deg = self.top_deg - self._silent_deg
        lean_deg = min(falls_deg + short_deg, self._rest_deg)
        free_deg = max(falls_deg + UNLOADED_SHARE_DOWN * self.dead_travel_deg, lean_deg)
        self._rest_deg = min(self._rest_deg, free_deg)
        return lean_deg

    @property
    def _silent_deg(self) -> float:
        """How far the last pull went before the string rose. This needs little of the gain."""
        bottom, gain = self._stroke[0], self.gain_cents_per_deg
        rises = ((one, (one.cents - bottom.cents) / gain) for one in self._stroke)
        lifts_deg = [
            one.angle_deg - bottom.angle_deg - rise_deg
            for one, rise_deg in rises
            if one.least_cents > bottom.most_cents and rise_deg < TWIST_SPAN_DEG / 2
        ]
        return median([*lifts_deg, self.dead_travel_deg])

    def rests_at(self, angle_deg: float) -> None:
        """After a lean, however long, the socket is free within its usual way back."""
        free_deg = self._track.at_deg + UNLOADED_SHARE_DOWN * self.dead_travel_deg
        self._rest_deg = min(angle_deg, free_deg)

    @property
    def lean_begins_deg(self) -> float:
        """Short of this, turning back from a pull is unlikely to press on the pin."""
        return self.top_deg - LEANING_SHARE * self.dead_travel_deg

    def unloaded_deg(self, at_deg: float) -> float:
        """The nearest angle at which the socket carries no load."""
        lowest_deg = at_deg - UNLOADED_SHARE_UP * self.dead_travel_deg
        highest_deg = at_deg + UNLOADED_SHARE_DOWN * self.dead_travel_deg
        return min(max(self._rest_deg, lowest_deg), highest_deg)

    @property
    def twist_deg(self) -> float:
        """How much more travel the first of this pull took than the pin's gain explains.

        A pin that lifts its string as it twists will let it fall again as it untwists.
        """
        gain, bottom, rise = self.gain_cents_per_deg, self._stroke[0], self._stroke
        lifted_cents = bottom.most_cents + LIFTED_DEG * gain
        begun = [one for one in rise if one.cents <= lifted_cents][-1]
        over_cents = bottom.cents + TWIST_SPAN_DEG * gain
        over = next((one for one in rise if one.cents > over_cents), rise[-1])
        return over.angle_deg - begun.angle_deg - (over.cents - begun.cents) / gain

    def landing(self, pace: Pace, from_cents: float) -> Landing:
        """A new one, which starts from what the last at this pace has shown."""
        earlier = self._landings.get(pace)
        self._landings[pace] = Landing(pace, from_cents, self.gain_cents_per_deg, earlier)
        return self._landings[pace]

    def _learn_gain(self, stroke: list[Sample], say: float = 1.0) -> None:
        span_cents = FITTED_SHARE * abs(stroke[-1].cents - stroke[0].cents)
        fit, usual = fit_stroke(stroke, self._track, span_cents), self.prior.gain_cents_per_deg
        if fit and TWIST_SHARE * usual < fit.gain_cents_per_deg < JUMP_SHARE * usual:
            self._slopes.append((fit.gain_cents_per_deg, say * fit.span_cents))
            weight = sum(span for _, span in self._slopes)
            self.gain_cents_per_deg = sum(slope * span for slope, span in self._slopes) / weight
            self.lags_s.append(fit.lag_s)

    def learnt(self) -> dict[str, float]:
        """For the journal, and from there for the next pins."""
        if not (self._last_pull and self.dead_travel_deg):
            return {}
        return {
            "gain_cents_per_deg": round(self.gain_cents_per_deg, 2),
            "dead_travel_deg": round(self.dead_travel_deg, 2),
            "slack_deg": round(SLACK_SHARE * self.dead_travel_deg, 2),
        }
