# The default: quiet octaves, evenly quickening thirds, a moderate stretch.
#
# 6:3 in the bass and 4:2 in the middle, as most tuners set them. The treble is half way from
# 2:1 to 4:2, which brings its twelfths and double octaves near to pure.
# An octave type is 1 for 2:1, 2 for 4:2, 3 for 6:3, 4 for 8:4, or anything between.
tuning:
  method: smooth
  smooth:
    bass_octave: 3
    middle_octave: 2
    treble_octave: 1.5
    max_beat_hz: 0.7  # at an octave's main pair, from F2 to F5
    max_width_cents: 12  # beyond 2:1; keeps a small piano's bass from sinking
