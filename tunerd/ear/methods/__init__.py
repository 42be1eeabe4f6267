from tunerd.ear.methods.note import Note
from tunerd.ear.comb import CombSearch
from tunerd.ear.spectrum import Spectrum
from tunerd.ear.still import measure_still
from tunerd.ear.voice import window_s


def measure_note(note, method):
    spectrum = Spectrum(
        note.samples[: round(min(0.8, 3.5 * window_s(note.key)) * note.rate_hz)],
        note.rate_hz,
        rise=0.2,
    )
    comb = CombSearch(spectrum, note.background).near(note.key, *note.range_cents)
    return comb and measure_still(
        note.samples,
        note.rate_hz,
        note.key,
        comb,
        resolution_hz=spectrum.resolution_hz,
        b_model=note.b_model,
        background=note.background,
    )
