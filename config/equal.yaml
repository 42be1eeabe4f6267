# No stretch: every first partial at its equal-tempered pitch.
#
# For comparison, or to match a fixed-pitch instrument. On a piano its octaves are narrow.
tuning:
  method: equal
