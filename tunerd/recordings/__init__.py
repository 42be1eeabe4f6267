"""Recordings of single notes, as people save them."""
