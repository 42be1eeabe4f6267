# Octaves and double octaves outward from the temperament.
#
# Tuovinen 2019, set 2.
tuning:
  method: intervals
  # The thesis names the Defebaugh F-F temperament; this sequence is our reading of it.
  order: [A4, A3, F3, D4, A#3, C#4, G#3, C4, F#3, D#4, B3, G3, E4, F4, F#4-C8, E3-C0]
  intervals:
    rules:
      - keys: F3-F4
        use: [third, fourth, fifth, sixth, octave]
      - keys: F#4-C8
        use: [octave, double-octave]
      - keys: C0-E3
        use: [octave, double-octave]
