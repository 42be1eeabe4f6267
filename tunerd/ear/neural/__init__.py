"""Measures one still strike of a single string from C3 up, with a small neural network."""
