import numpy as np
import pytest

from tunerd.ear.demodulator import MIDDLE, Demodulator


def test_gives_what_a_windowed_dft_gives():
    demodulator = Demodulator(48_000, 0.09)
    hz = np.array([440.0, 1337.5])
    demodulator.tune(hz)
    times_s = (np.arange(demodulator.length) - demodulator.length / 2) / 48_000
    samples = 0.2 * np.cos(2 * np.pi * 447 * times_s + 1) + 0.01 * np.cos(
        2 * np.pi * 1330 * times_s
    )
    window = np.cos(np.pi * times_s * 48_000 / demodulator.length) ** 2
    bins_hz = hz[:, None] + np.arange(-6, 7) * demodulator.bin_hz
    exact = (
        np.exp(-2j * np.pi * bins_hz[..., None] * times_s) @ (samples * window) * 2 / window.sum()
    )
    spectra = demodulator.spectra(samples.astype(np.float32))
    assert spectra[:, MIDDLE - 6 : MIDDLE + 7] == pytest.approx(exact, abs=5e-4)
