# The least stretch: still single octaves, for small rooms and for ensembles.
#
# Treble octaves are nearly 2:1, so double octaves and twelfths are a little narrow there.
# An octave type is 1 for 2:1, 2 for 4:2, 3 for 6:3, 4 for 8:4, or anything between.
tuning:
  method: smooth
  smooth:
    bass_octave: 2.5
    middle_octave: 1.75
    treble_octave: 1.1
    max_beat_hz: 0.5  # at an octave's main pair, from F2 to F5
    max_width_cents: 8  # beyond 2:1; keeps a small piano's bass from sinking
