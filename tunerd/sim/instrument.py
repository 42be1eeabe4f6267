"""Hammers, mutes and dampers: which voices a strike starts, and what ends them."""

import math
import random
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path

from tunerd.notes import StringId
from tunerd.sim.mixer import Curve, Mixer, Sound
from tunerd.sim.tone import Tone, draw_tone, hammer_noise, knock, strike_peak
from tunerd.sim.voices import Voice

HIGHEST_DAMPED_KEY = 90  # F#6
MUTED_GAIN, MUTED_DECAY_S = 0.06, 0.015
RESTRIKE_DECAY_S = 0.006


class Instrument:
    """The sounding side of a piano, synthetic or from a folder of recordings."""

    def __init__(
        self,
        mixer: Mixer,
        seed: int,
        b_of: Callable[[StringId], float],
        samples: Path | None = None,
        *,
        false_beat: bool | None = None,
    ) -> None:
        self._mixer, self._seed, self._b_of, self._false_beat = mixer, seed, b_of, false_beat
        self._rng = random.Random(f"hammers {seed}")
        self._tones: dict[StringId, Tone] = {}
        self._ringing: dict[StringId, Sound] = {}
        self.recordings = None
        if samples is not None:
            from tunerd.sim.samples import SampleFolder  # loads the audio libraries

            self.recordings = SampleFolder(samples)

    def tone(self, string: StringId) -> Tone:
        """The string's synthetic sound."""
        if string not in self._tones:
            b = self._b_of(string)
            self._tones[string] = draw_tone(self._seed, *string, b, false_beat=self._false_beat)
        return self._tones[string]

    def strike(
        self,
        at_s: float,
        key: int,
        force: float,
        pitches: Mapping[int, Curve],
        mutes: Collection[int] = (),
    ) -> None:
        """Let go of any other key and hold this one. `pitches` has each whole string's cents."""
        self.release(at_s)
        for number, cents in pitches.items():
            string = StringId(key, number)
            self._stop(string, at_s)
            sound = self._mixer.add(Sound(partial(self._voice, string, force), at_s, cents))
            if number in mutes:
                sound.gain = MUTED_GAIN
                sound.damp(at_s, MUTED_DECAY_S)
            self._ringing[string] = sound
        # A recording has its own hammer, unless every string is muted or gone.
        if self.recordings is None or all(number in mutes for number in pitches):
            noise = partial(hammer_noise, key, force, self._mixer.rate_hz, self._rng.randrange(99))
            self._mixer.add(Sound(noise, at_s, damped_s=at_s + 0.3))

    def release(self, at_s: float) -> None:
        """The key comes up. Dampers are slow in the bass, and the top has none."""
        for string, sound in list(self._ringing.items()):
            if string.key <= HIGHEST_DAMPED_KEY:
                sound.damp(at_s, 0.09 * math.pow(2, (21 - string.key) / 36))
            if sound.gone_s < at_s:
                del self._ringing[string]

    def snap(self, at_s: float, string: StringId) -> None:
        self._stop(string, at_s)
        self.knock(at_s, 0.9)

    def knock(self, at_s: float, peak: float) -> None:
        """A noise with no pitch."""
        noise = partial(knock, peak, self._mixer.rate_hz, self._rng.randrange(99))
        self._mixer.add(Sound(noise, at_s, damped_s=at_s + 0.3))

    def _stop(self, string: StringId, at_s: float) -> None:
        if sound := self._ringing.pop(string, None):
            sound.damp(at_s, RESTRIKE_DECAY_S)

    def _voice(self, string: StringId, force: float) -> Voice:
        rate_hz = self._mixer.rate_hz
        if self.recordings is None:
            return self.tone(string).strike(force, rate_hz)
        return self.recordings.strike(string.key, strike_peak(string.key, force), rate_hz)
