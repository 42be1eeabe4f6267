version: 1
piano:
  name: ''
  notes: ''
  compass: 88
  two_strings_from: F1
  three_strings_from: A#1
tuning:
  preset: balanced
  a4_hz: 440.0
  keep_pitch: false
  unison_spread_cents: 0.0
  order: [A4, A3, F3, D4, A#3, C#4, G#3, C4, F#3, D#4, B3, G3, E4, F4, F#4-C8, E3-C0]
  temperament:
    name: equal
    root: C
    offsets_cents: []
    scala: ''
  # From the preset:
  # method: smooth
  # smooth:
  #   bass_octave: 3.0
  #   middle_octave: 2.0
  #   treble_octave: 1.5
  #   max_beat_hz: 0.7
  #   max_width_cents: 12.0
ear:
  method: comb
  min_snr_db: 14.0
  quietest_strike_db: -60.0
control:
  controller: model
  tolerance_cents: 1.0
  close_enough_cents: 0.4
  test_blows: 2
  test_blow_db: 1.5
  max_speed_deg_s: 9.0
  turning_speed_deg_s: 5.0
  kp: 0.9
  ki: 1.0
  kd: 0.02
  pitch_raise_beyond_cents: 8.0
safety:
  max_overshoot_cents: 18.0
  max_overpull_cents: 35.0
  probe_travel_deg: 10.0
  dead_travel_deg: 15.0
  max_travel_deg: 30.0
  max_rounds: 8
  max_attempts: 3
  far_from_neighbours_cents: 40.0
session:
  muting: wedge
  ready_by_strike: false
  keep_audio: false
rig:
  motor_steps: 200
  microsteps: 16
  gear_ratio: 100.0
  striker: false
  port: auto
  microphone: default
  microphone_channel: 1
service:
  host: 127.0.0.1
  port: 8440
  require_token: false
  voice: true
  words_per_minute: 170
  audio_budget_mb: 2000
  min_free_mb: 50
