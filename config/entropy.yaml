# The smooth curve on which the partials of all keys overlap most.
#
# After Hinrichsen 2012, but the same on every run. It first listens to every fourth key.
tuning:
  method: entropy
  entropy:
    peak_width_cents: 2  # from about 4, mistuned thirds begin to pull the bass sharp
