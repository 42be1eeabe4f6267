"""One string, from the socket to its pitch. Positive angles and torques tighten.

The chain: slack, the spring of frame and socket, the pin's foot in the block, the pin's twist,
the coil, the front segment, the bearing, the speaking length. Tensions are kept as strains.
"""

import copy
import math
import random
from dataclasses import dataclass
from itertools import pairwise

from tunerd.notes import C7

SLACK_DEG = (1.0, 4.0)
STIFFNESS_NM_PER_DEG = (4.0, 10.0)
STATIC_NM = (5.0, 16.0)
KINETIC_DROP = (0.0, 0.01)
JUMPY_KINETIC_DROP = (0.04, 0.10)
JUMPY_SHARE = 0.03
COIL_STIFFNESS_NM_PER_DEG = (15.0, 40.0)
FRONT_MM = (80.0, 200.0)
BEARING_MU = (0.02, 0.12)
BACK_MM = (50.0, 150.0)
STRAIN_AT_PITCH = (0.0035, 0.006)
BREAK_CENTS = (150.0, 400.0)
TOP_OCTAVE_BREAK_CENTS = (100.0, 400.0)
SPEAKING_MM = ((21, 1400.0), (53, 950.0), (69, 400.0), (84, 180.0), (108, 54.0))
WIRE_MM_PER_DEG = 0.07
STRING_PULL_NM = 2.8
STALL_NM = 25.0
MEDIUM_BLOW, TEST_BLOW = 0.5, 1.0

SEIZED_STATIC_NM = (30.0, 60.0)
LOOSE_STATIC_NM = (2.9, 3.4)
# A loose pin unwinds until the string is this far flat, and pulls little enough to be held.
LOOSE_HOLDS_BELOW_CENTS = (30.0, 90.0)
LOOSE_CREEP_S = (40.0, 160.0)
LOOSE_CREEP_PER_BLOW_S = 8.0  # a test blow unwinds it as much as this long a wait
LOOSE_HELD_NM = 0.5  # with this much help from the socket it stays

CENTS_PER_LOG_TENSION = 600 / math.log(2)


def speaking_length_mm(key: int) -> float:
    """The scale of a medium grand, geometric between its known points."""
    for (low, low_mm), (high, high_mm) in pairwise(SPEAKING_MM):
        if key <= high:
            return low_mm * math.pow(high_mm / low_mm, (key - low) / (high - low))
    raise ValueError(f"key {key} is above the compass")


def friction_left(force: float) -> float:
    """The share of the bearing's friction that is left during a blow: 85 % at 0.5, 50 % at 1."""
    return min(1.0, max(0.0, 1.2 - 0.7 * force))


@dataclass(slots=True)
class VirtualString:
    """A string and its pin: first what was drawn for it, then its state."""

    key: int
    stiffness_nm_per_deg: float
    static_nm: float
    kinetic_nm: float
    coil_stiffness_nm_per_deg: float
    wire_mm_per_deg: float
    front_mm: float
    speaking_mm: float
    back_mm: float
    mu: float
    strain_at_pitch: float
    pitch_cents: float  # what the string was made for: where it has `strain_at_pitch`
    break_cents: float
    slack_scale: float
    start_cents: float

    strain: float
    front_strain: float
    peak_strain: float
    foot_deg: float = 0.0
    torque_nm: float = 0.0
    socket_on: bool = False
    slack_deg: float = 0.0
    socket_deg: float = 0.0  # the middle of the slack, on the same scale as `foot_deg`
    lost_deg: float = 0.0  # travel that the motor was asked for and could not make
    pulled: float = 0.0  # tension gained by its own wire moving, as a share of that at pitch
    broken: bool = False
    creep_s: float = 0.0  # a loose pin's time constant; 0 for a sound pin
    creep_to_deg: float = 0.0

    @property
    def cents(self) -> float:
        """The pitch now, under whatever load. A broken string keeps the last that it had."""
        return self._cents_at(self.strain)

    @property
    def peak_cents(self) -> float:
        return self._cents_at(self.peak_strain)

    @property
    def jumpy(self) -> bool:
        return self.kinetic_nm < self.static_nm * (1 - 2 * KINETIC_DROP[1])

    @property
    def gain_cents_per_deg(self) -> float:
        """How fast the pitch follows at pitch, once the foot turns and the wire slides."""
        wire_mm = self.front_mm + self.speaking_mm + self.back_mm
        return CENTS_PER_LOG_TENSION * self.wire_mm_per_deg / wire_mm / self.strain_at_pitch

    @property
    def band_position(self) -> float:
        """The front segment in its friction band: -1 about to slide flat, 1 sharp."""
        return (self.front_strain - self.strain) / (self.mu * self.strain)

    def place_socket(self, rng: random.Random) -> None:
        """Seat the socket, anywhere in a newly drawn slack."""
        self.remove_socket()
        self.slack_deg = self.slack_scale * rng.uniform(*SLACK_DEG)
        self.socket_deg = self.foot_deg + self.slack_deg * rng.uniform(-0.5, 0.5)
        self.socket_on = True

    def remove_socket(self) -> None:
        self.socket_on = False
        self._move_pin(self.foot_deg, 0.0)

    def turn(self, delta_deg: float) -> None:
        """Turn the socket one way. Large and small steps give the same result."""
        if not self.socket_on:
            return
        self.socket_deg += delta_deg
        stiffness = self.stiffness_nm_per_deg
        foot_deg, torque_nm = self.foot_deg, self._wind_up_nm(self.foot_deg)
        net_nm = torque_nm - (0.0 if self.broken else STRING_PULL_NM)
        excess_nm = abs(net_nm) - self.static_nm
        if excess_nm > 0 and abs(torque_nm) - excess_nm <= STALL_NM:
            jump_nm = self.static_nm - self.kinetic_nm
            shed_nm = math.ceil(excess_nm / jump_nm) * jump_nm if jump_nm > 1e-9 else excess_nm
            shed_nm = math.copysign(shed_nm, net_nm)
            foot_deg += shed_nm / stiffness
            torque_nm -= shed_nm
        if abs(torque_nm) > STALL_NM:
            held_nm = math.copysign(STALL_NM, torque_nm)
            lost_deg = (torque_nm - held_nm) / stiffness
            self.socket_deg -= lost_deg
            self.lost_deg += abs(lost_deg)
            torque_nm = held_nm
        self._move_pin(foot_deg, torque_nm)

    def blow(self, force: float) -> None:
        """A hammer blow: 0.5 is a medium strike and 1 a test blow."""
        self.creep(LOOSE_CREEP_PER_BLOW_S * force * force)
        self._slide(self.mu * friction_left(force))

    def creep(self, seconds: float) -> None:
        """Let time pass. Only a loose pin notices."""
        if not self.creep_s or self.broken or self.torque_nm >= LOOSE_HELD_NM:
            return
        to_go_deg = max(0.0, self.foot_deg - self.creep_to_deg)
        foot_deg = self.foot_deg + to_go_deg * math.expm1(-seconds / self.creep_s)
        if self.socket_on:
            caught_deg = self.slack_deg / 2 + LOOSE_HELD_NM / self.stiffness_nm_per_deg
            foot_deg = max(foot_deg, self.socket_deg - caught_deg)
        self._move_pin(foot_deg, self._wind_up_nm(foot_deg) if self.socket_on else 0.0)

    def shift(self, cents: float) -> None:
        """Follow the frame as it gives, or comes back."""
        if not self.broken:
            ratio = math.exp(cents / CENTS_PER_LOG_TENSION)
            self.strain *= ratio
            self.front_strain *= ratio
            self.peak_strain = max(self.peak_strain, self.strain)

    def settled_cents(self) -> float:
        """The pitch that stays: socket off, after three hard blows. Tried on a copy."""
        trial = copy.copy(self)
        trial.remove_socket()
        for _ in range(3):
            trial.blow(TEST_BLOW)
        return trial.cents

    def snap(self) -> None:
        """Break the wire."""
        if not self.broken:
            self.broken = True
            self.pulled -= self.strain / self.strain_at_pitch

    def make_jumpy(self, rng: random.Random) -> None:
        self.kinetic_nm = self.static_nm * (1 - rng.uniform(*JUMPY_KINETIC_DROP))

    def make_seized(self, rng: random.Random) -> None:
        self.static_nm = self.kinetic_nm = rng.uniform(*SEIZED_STATIC_NM)

    def make_loose(self, rng: random.Random) -> None:
        self.static_nm = rng.uniform(*LOOSE_STATIC_NM)
        self.kinetic_nm = self.static_nm * (1 - rng.uniform(*KINETIC_DROP))
        self.creep_s = rng.uniform(*LOOSE_CREEP_S)
        fall_cents = max(0.0, self.cents - self.pitch_cents) + rng.uniform(*LOOSE_HOLDS_BELOW_CENTS)
        band_mm = (1 + self.band_position) * self.mu * self.strain * self.front_mm
        self.creep_to_deg = (
            self.foot_deg - fall_cents / self.gain_cents_per_deg - band_mm / self.wire_mm_per_deg
        )

    def _cents_at(self, strain: float) -> float:
        return self.pitch_cents + CENTS_PER_LOG_TENSION * math.log(strain / self.strain_at_pitch)

    def _wind_up_nm(self, foot_deg: float) -> float:
        lead_deg = self.socket_deg - foot_deg
        beyond_deg = abs(lead_deg) - self.slack_deg / 2
        if beyond_deg <= 0:
            return 0.0
        return math.copysign(self.stiffness_nm_per_deg * beyond_deg, lead_deg)

    def _move_pin(self, foot_deg: float, torque_nm: float) -> None:
        twist_deg = (torque_nm - self.torque_nm) / self.coil_stiffness_nm_per_deg
        coil_deg = foot_deg - self.foot_deg + twist_deg
        self.foot_deg, self.torque_nm = foot_deg, torque_nm
        if coil_deg and not self.broken:
            self.front_strain += coil_deg * self.wire_mm_per_deg / self.front_mm
            self._slide(self.mu)

    def _slide(self, mu: float) -> None:
        """Let wire cross the bearing until friction holds the difference in tension."""
        difference = self.front_strain - self.strain
        if self.broken or abs(difference) <= mu * self.strain:
            return
        held = 1 + math.copysign(mu, difference)
        behind_mm = self.speaking_mm + self.back_mm
        stretch_mm = self.front_strain * self.front_mm + self.strain * behind_mm
        strain = stretch_mm / (held * self.front_mm + behind_mm)
        breaking = self.strain_at_pitch * math.exp(
            (self.break_cents - self.pitch_cents) / CENTS_PER_LOG_TENSION
        )
        # A wire that is let right down hangs slack; the floor keeps its pitch a number.
        strain = min(breaking, max(strain, self.strain_at_pitch * 1e-3))
        self.front_strain = (stretch_mm - strain * behind_mm) / self.front_mm
        self.pulled += (strain - self.strain) / self.strain_at_pitch
        self.strain = strain
        self.peak_strain = max(self.peak_strain, strain)
        if strain >= breaking:
            self.snap()


def draw_string(
    rng: random.Random,
    key: int,
    start_cents: float = 0.0,
    *,
    pitch_cents: float = 0.0,
    slack_scale: float = 1.0,
    gain_scale: float = 1.0,
    jumpy: bool | None = None,
) -> VirtualString:
    """A string with every value drawn evenly from its range. Unless told, 3 % are jumpy."""
    static_nm = rng.uniform(*STATIC_NM)
    drawn_jumpy = rng.random() < JUMPY_SHARE
    drop = JUMPY_KINETIC_DROP if (drawn_jumpy if jumpy is None else jumpy) else KINETIC_DROP
    mu = rng.uniform(*BEARING_MU)
    strain_at_pitch = rng.uniform(*STRAIN_AT_PITCH)
    strain = strain_at_pitch * math.exp((start_cents - pitch_cents) / CENTS_PER_LOG_TENSION)
    margin_cents = rng.uniform(*(TOP_OCTAVE_BREAK_CENTS if key >= C7 else BREAK_CENTS))
    return VirtualString(
        key=key,
        stiffness_nm_per_deg=rng.uniform(*STIFFNESS_NM_PER_DEG),
        static_nm=static_nm,
        kinetic_nm=static_nm * (1 - rng.uniform(*drop)),
        coil_stiffness_nm_per_deg=rng.uniform(*COIL_STIFFNESS_NM_PER_DEG),
        wire_mm_per_deg=WIRE_MM_PER_DEG * gain_scale,
        front_mm=rng.uniform(*FRONT_MM),
        speaking_mm=speaking_length_mm(key),
        back_mm=rng.uniform(*BACK_MM),
        mu=mu,
        strain_at_pitch=strain_at_pitch,
        pitch_cents=pitch_cents,
        break_cents=pitch_cents + margin_cents,
        slack_scale=slack_scale,
        start_cents=start_cents,
        strain=strain,
        # Anywhere in the band that ordinary playing would have left it.
        front_strain=strain * (1 + mu * friction_left(MEDIUM_BLOW) * rng.uniform(-1, 1)),
        peak_strain=strain,
    )
