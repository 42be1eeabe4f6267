# A fixed stretch that takes no account of the piano.
#
# Lindgren 2016: each octave from middle C is wider than the one before by the same amount.
tuning:
  method: lindgren
  lindgren:
    stretch_semitones: 0.05
