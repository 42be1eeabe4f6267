# Each octave of A's where it sounds least rough.
#
# Menrath 2021. It first listens to the eight A's.
tuning:
  method: roughness
  roughness:
    measure: roughness  # or fluctuation, which minds beats near 4 Hz most
    weighting: loudness  # or vassilakis
    secondary_beats: false
