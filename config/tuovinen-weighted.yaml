# Set 2, with every pair of partials weighted by how loudly it beats.
#
# Tuovinen 2019, section 5.2. The result depends on the voicing and on the microphone.
tuning:
  method: intervals
  # The thesis names the Defebaugh F-F temperament; this sequence is our reading of it.
  order: [A4, A3, F3, D4, A#3, C#4, G#3, C4, F#3, D#4, B3, G3, E4, F4, F#4-C8, E3-C0]
  intervals:
    beat_weights: true  # multiples up to partial 15, A-weighted, masked pairs dropped
    rules:
      - keys: F3-F4
        use: [third, fourth, fifth, sixth, octave]
      - keys: F#4-C8
        use: [octave, double-octave]
      - keys: C0-E3
        use: [octave, double-octave]
