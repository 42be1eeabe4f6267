"""The daemon of a piano-tuning robot."""
