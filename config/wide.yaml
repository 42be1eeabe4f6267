# A concert stretch: a bright top and a deep bass, with octaves that roll.
#
# Fifths, twelfths and double octaves gain what single octaves lose.
# An octave type is 1 for 2:1, 2 for 4:2, 3 for 6:3, 4 for 8:4, or anything between.
tuning:
  method: smooth
  smooth:
    bass_octave: 4
    middle_octave: 2.5
    treble_octave: 1.8
    max_beat_hz: 1.2  # at an octave's main pair, from F2 to F5
    max_width_cents: 18  # beyond 2:1; keeps a small piano's bass from sinking
