# Tuovinen's best: set 3 in the bass, 2:1 octaves in the treble.
#
# Tuovinen 2019, sets 3 and 1.
tuning:
  method: intervals
  unison_spread_cents: 1.5  # lengthens the decay; examiners want under 1
  # The thesis names the Defebaugh F-F temperament; this sequence is our reading of it.
  order: [A4, A3, F3, D4, A#3, C#4, G#3, C4, F#3, D#4, B3, G3, E4, F4, F#4-C8, E3-C0]
  intervals:
    rules:
      - keys: F3-F4
        use: [third, fourth, fifth, sixth, octave]
      - keys: F#4-C8
        use: [octave]
      - keys: F#2-E3
        use: [fifth, octave, tenth]
      - keys: C0-F2
        use: [fifth, octave, tenth, twelfth, double-octave, seventeenth]
