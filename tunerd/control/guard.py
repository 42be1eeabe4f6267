"""The one guard that every motor move passes through. It owes nothing to the pin's model.

Loosening is allowed within the visit's travel. Tightening is allowed only:

1. back toward where the visit began, to undo a move or unload the socket, or else
2. on a pin that was heard to go flat with the motor,
3. on a reading that is fresh,
4. no further than would take that reading to the ceiling if every degree were live, unless the
   string has just shown that no step was lost since the way up was last heard,
5. while the pitch keeps following, and
6. within the visit's travel and rounds.
"""

import math
from enum import Enum

from tunerd.config.control import SafetySettings
from tunerd.control.sample import Sample

FRESH_S = 0.9  # the age, from when the string had that pitch, at which a reading is stale
VAGUE_CENTS = 6.0  # a reading less sure than this counts for nothing
PROOF_CENTS = 8.0  # a fall beyond what a false beat or a fading note can mimic
PROOF_READINGS = 3
OFF_PIN_DEG = 5.0
EASE_DEG = 2.0  # takes most of the strain off a socket, and is too little to turn most pins
RISE_CENTS = 3.0  # the least change that counts as following
STALL_DEG, STALL_CENTS = 1.2, 45.0  # the longer of these with no rise heard is not following
MOST_LEAD_CENTS = 48.0  # a string that leaps further ahead leaves the ear listening to its echo
SAME_PLACE_DEG, SAME_PITCH_CENTS = 0.15, 6.0
KNOWN_LEAD_DEG = 3.0  # how far the socket may be ahead of the ear, on a way heard before
STALL_PER_DOUBT = 24.0  # a rise takes longer to show in vague readings
TWIST_SHARE = 0.35  # of the steepest gain


class Trip(Enum):
    """Why the guard ended a visit."""

    NO_RESPONSE = "the pitch did not go flat with the motor"
    WRONG_WAY = "the pitch rose while the motor loosened"
    NOT_FOLLOWING = "the pitch stopped following the motor"
    CEILING = "the pitch reached its ceiling"
    TRAVEL = "the pin has turned as far as one visit may"
    ROUNDS = "the string has had as many landings as one visit may"


class GuardTripped(Exception):
    """The motor must stop. From here on the guard allows no tightening but an undo."""

    def __init__(self, trip: Trip) -> None:
        super().__init__(trip.value)
        self.trip = trip


class OffPinGuard:
    """For calibration by eye, with the socket on no pin: a short way out, and back."""

    def permit(self, now: float, at_deg: float, wanted_deg: float) -> float:
        return min(max(wanted_deg, -OFF_PIN_DEG), 0.0)

    def permit_unheard(self, at_deg: float, wanted_deg: float) -> float:
        return 0.0


class Guard:
    """The limits of one visit to one string. Angles count from where the visit began."""

    def __init__(
        self,
        limits: SafetySettings,
        *,
        start_cents: float,
        highest_cents: float,
        steepest_cents_per_deg: float,
        probe_travel_deg: float,
    ) -> None:
        """`highest_cents` is the higher of the string's aim and where it was first found."""
        self.ceiling_cents = highest_cents + limits.max_overshoot_cents
        self.proven = False
        self.tripped: Trip | None = None
        self.start_cents = start_cents
        self.steepest_cents_per_deg = steepest_cents_per_deg
        self.flattest: Sample | None = None  # the reading at the end of the probe
        self._limits = limits
        self._probe_travel_deg = min(probe_travel_deg, limits.probe_travel_deg)
        self._latest: Sample | None = None
        self._foothold: Sample | None = None  # where the pitch last rose, or the motor turned back
        self._highest: Sample | None = None  # the reading at the tightest angle since `flattest`
        self._known_from_deg: float | None = None  # the way up is known, unless it turns back
        self._trail: list[tuple[float, float]] = []  # (time, angle) since the latest reading
        self._twice_heard_deg = self._lowest_deg = 0.0
        self._stood_deg = 0.0  # the last angle at which the pitch was still that of the foothold
        self._must_rise_by_deg = 0.0  # 0 until the pin is heard to turn sharp
        self._flat_readings = self._sharp_readings = self._rounds = 0

    def hear(self, sample: Sample) -> None:
        """Take a reading of the string being tuned. Raises GuardTripped."""
        if sample.sigma_cents > VAGUE_CENTS:
            return
        before, self._latest = self._latest or sample, sample
        self._twice_heard_deg = min(before.angle_deg, sample.angle_deg)
        self._trail = [(t, angle_deg) for t, angle_deg in self._trail if t >= sample.t]
        if self.tripped:
            return
        if not self.proven:
            self._judge_probe(sample)
        if self.proven:
            # One wild reading stops the motor, but it takes two to show that the pitch has risen.
            least_cents = min(one.cents - 2 * one.sigma_cents for one in (before, sample))
            too_high = least_cents > max(self.ceiling_cents, self.start_cents)
            if too_high and sample.angle_deg >= before.angle_deg:
                self._trip(Trip.CEILING)
            self._learn_the_way(sample)
            self._follow(sample, least_cents)

    def _learn_the_way(self, sample: Sample) -> None:
        """Friction gives the same pitches at the same angles on each way up, if no step is lost.

        Only a string that is as flat again where the probe ended shows that none was.
        """
        flattest, highest = self.flattest or sample, self._highest or sample
        below_deg = flattest.angle_deg - sample.angle_deg
        if below_deg > SAME_PLACE_DEG or (highest is flattest and below_deg >= 0):
            self.flattest = self._highest = sample
        elif sample.angle_deg >= highest.angle_deg:
            self._highest = sample
        elif (
            below_deg >= -SAME_PLACE_DEG
            and flattest.angle_deg - self._lowest_deg <= 2 * SAME_PLACE_DEG
            and abs(sample.cents - flattest.cents) <= SAME_PITCH_CENTS + sample.sigma_cents
        ):
            self._known_from_deg = -math.inf

    def _follow(self, sample: Sample, least_cents: float) -> None:
        foothold = self._foothold or sample
        rise_cents = sample.cents - foothold.cents
        if sample.angle_deg <= foothold.angle_deg:
            self._foothold, self._stood_deg = sample, sample.angle_deg
        elif least_cents - foothold.cents > RISE_CENTS:
            # Twist alone raises the pitch slowly. Once the pin itself turns, no slack is left to
            # excuse a pitch that stands still.
            turned_deg = sample.angle_deg - self._stood_deg
            twist_cents = TWIST_SHARE * self.steepest_cents_per_deg * turned_deg
            if self._must_rise_by_deg or (self._stood_deg > 0 and rise_cents > twist_cents):
                stall_cents = STALL_CENTS + STALL_PER_DOUBT * min(sample.sigma_cents, 2.5)
                stall_deg = max(STALL_DEG, stall_cents / self.steepest_cents_per_deg)
                self._must_rise_by_deg = (self._highest or sample).angle_deg + stall_deg
            self._foothold, self._stood_deg = sample, sample.angle_deg
        elif rise_cents < 1:
            self._stood_deg = sample.angle_deg

    def _judge_probe(self, sample: Sample) -> None:
        fall_cents, doubt_cents = self.start_cents - sample.cents, 2 * sample.sigma_cents
        loosened = sample.angle_deg < 0
        flat = loosened and fall_cents - doubt_cents > PROOF_CENTS
        sharp = loosened and -fall_cents - doubt_cents > PROOF_CENTS
        self._flat_readings = self._flat_readings + 1 if flat else 0
        self._sharp_readings = self._sharp_readings + 1 if sharp else 0
        if self._sharp_readings >= PROOF_READINGS - 1:
            self._trip(Trip.WRONG_WAY)
        self.proven = self._flat_readings >= PROOF_READINGS
        if not self._flat_readings and sample.angle_deg <= self._floor_deg() + 0.01:
            self._trip(Trip.NO_RESPONSE)

    def begin_round(self) -> None:
        """Count one more landing. Raises GuardTripped."""
        self._rounds += 1
        if self._rounds > self._limits.max_rounds:
            self._trip(Trip.ROUNDS)

    def is_fresh(self, now: float) -> bool:
        return self._latest is not None and now - self._latest.t <= FRESH_S

    def permit(self, now: float, at_deg: float, wanted_deg: float) -> float:
        """How far toward `wanted_deg` the motor may go now. Raises GuardTripped."""
        self._note_place(now, at_deg)
        if wanted_deg <= at_deg:
            if self.proven and at_deg <= -self._limits.max_travel_deg + 0.01:
                self._trip(Trip.TRAVEL)
            # Until a pin is proven, "loosening" is only a belief, so that needs an ear too.
            if not self.proven and (self.tripped or not self.is_fresh(now)):
                return at_deg
            return max(wanted_deg, min(at_deg, self._floor_deg()))
        latest, foothold = self._latest, self._foothold
        if self.tripped is Trip.NO_RESPONSE and latest and self.is_fresh(now):
            return max(at_deg, min(wanted_deg, 0.0, self._live_deg(latest, at_deg)))
        if self.tripped or not (self.proven and latest and foothold and self.is_fresh(now)):
            return at_deg
        silent_deg = min(
            foothold.angle_deg + self._limits.dead_travel_deg,
            self._must_rise_by_deg or max(0.0, foothold.angle_deg) + self._limits.probe_travel_deg,
        )
        if self._twice_heard_deg >= silent_deg - 0.01:
            self._trip(Trip.NOT_FOLLOWING)
        if at_deg >= self._limits.max_travel_deg - 0.01:
            self._trip(Trip.TRAVEL)
        reach_deg = self._live_deg(latest, at_deg)
        if self._known_from_deg is not None and self._highest:
            known_deg = self._highest.angle_deg + self.room_deg(self._highest)
            known_deg -= SAME_PITCH_CENTS / self.steepest_cents_per_deg  # what could go unseen
            reach_deg = max(reach_deg, min(known_deg, latest.angle_deg + KNOWN_LEAD_DEG))
        return max(at_deg, min(wanted_deg, reach_deg, silent_deg, self._limits.max_travel_deg))

    def _note_place(self, now: float, at_deg: float) -> None:
        self._trail.append((now, at_deg))
        self._lowest_deg = min(self._lowest_deg, at_deg)
        if self._known_from_deg is not None:
            turned_back = at_deg < self._known_from_deg - SAME_PLACE_DEG
            self._known_from_deg = None if turned_back else max(self._known_from_deg, at_deg)

    def permit_unheard(self, at_deg: float, wanted_deg: float) -> float:
        """Where the motor may go with no ear, to leave the socket unloaded as a visit ends."""
        if not self.proven:
            # A probe that was cut short may have lost its steps, and is only eased off.
            return 0.0 if self.tripped else min(0.0, at_deg + EASE_DEG)
        assert self._latest
        back_deg = self._live_deg(self._latest, at_deg)
        return min(max(wanted_deg, self._floor_deg()), max(at_deg, min(back_deg, 0.0)))

    def room_deg(self, sample: Sample) -> float:
        """The turn that could take this reading to the ceiling, or out of the ear's reach."""
        room_cents = self.ceiling_cents - sample.cents - sample.sigma_cents
        return min(room_cents, MOST_LEAD_CENTS) / self.steepest_cents_per_deg

    def _live_deg(self, latest: Sample, at_deg: float) -> float:
        """Any step down since this reading may have been lost, and the way back be all live."""
        lowest_deg = min(latest.angle_deg, at_deg, *(angle_deg for _, angle_deg in self._trail))
        return lowest_deg + self.room_deg(latest)

    def _floor_deg(self) -> float:
        if self.proven:
            return -self._limits.max_travel_deg
        # A pitch that has begun to fall at the probe's end may have a little more, to prove it.
        falling = self._latest and self.start_cents - self._latest.cents >= RISE_CENTS
        return -self._probe_travel_deg - (2.0 if falling else 0.0)

    def _trip(self, trip: Trip) -> None:
        self.tripped = trip
        raise GuardTripped(trip)
