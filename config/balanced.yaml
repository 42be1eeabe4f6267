# The default: quiet octaves, evenly quickening thirds and a moderate stretch.
tuning:
  method: smooth
