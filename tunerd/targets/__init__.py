"""Tuned strings in, a target out."""
