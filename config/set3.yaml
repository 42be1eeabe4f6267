# Octaves with the tenths, twelfths and seventeenths that an aural tuner checks.
#
# Tuovinen 2019, set 3: the widest of the three in the treble.
tuning:
  method: intervals
  # The thesis names the Defebaugh F-F temperament; this sequence is our reading of it.
  order: [A4, A3, F3, D4, A#3, C#4, G#3, C4, F#3, D#4, B3, G3, E4, F4, F#4-C8, E3-C0]
  intervals:
    rules:
      - keys: F3-F4
        use: [third, fourth, fifth, sixth, octave]
      - keys: F#4-G#4
        use: [octave, sixth]
      - keys: A4-C8
        use: [octave, tenth, twelfth, double-octave]
      - keys: F#2-E3
        use: [fifth, octave, tenth]
      - keys: C0-F2
        use: [fifth, octave, tenth, twelfth, double-octave, seventeenth]
