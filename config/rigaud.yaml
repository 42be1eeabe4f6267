# The average of several tuners' grands; too deep in the bass for a small upright.
#
# Rigaud, David and Daudet 2013. It first listens to seven notes from A0 to A3.
# The octave type is kappa / 2 * erfc((key - middle) / width_keys) + 1.
tuning:
  method: rigaud
  rigaud:
    kappa: 3.5
    middle: C4
    width_keys: 25
