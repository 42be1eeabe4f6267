from types import SimpleNamespace

import numpy as np
import pytest

from tunerd.ear.finder import Finder
from tunerd.ear.line import Line
from tunerd.ear.spectrum import Spectrum

RATE_HZ = 24_000


def test_a_partial_that_is_measured_anew_is_followed_although_the_highest_has_not_moved():
    partials_hz = [2000.0, 4000.0]
    voice = SimpleNamespace(key=95, partials_hz=lambda cents: list(partials_hz))
    noise = np.random.default_rng(0).normal(0, 1e-4, RATE_HZ).astype(np.float32)
    finder, lines = Finder(voice, RATE_HZ, Spectrum(noise, RATE_HZ), 10.0), [Line(0), Line(0)]
    times_s = np.arange(finder.demodulator.length) / RATE_HZ

    for shift_bins in (0, 30):
        partials_hz[0] += shift_bins * finder.demodulator.bin_hz
        tone = sum(np.sin(2 * np.pi * hz * times_s) for hz in partials_hz).astype(np.float32)
        finder.find(tone + noise[: len(tone)], 0.0, lines)
        assert all(line.clear for line in lines)
        assert [line.shift_cents for line in lines] == pytest.approx([0, 0], abs=0.2)
