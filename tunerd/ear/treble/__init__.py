"""Measures one still strike of a single string from C5 up, where notes are short."""
