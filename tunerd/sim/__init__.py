"""The virtual rig: it gives audio samples and exchanges serial bytes."""
