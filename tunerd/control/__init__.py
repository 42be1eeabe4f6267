"""Readings in, moves out."""
