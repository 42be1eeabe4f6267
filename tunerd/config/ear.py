"""How tunerd listens."""

from tunerd.config.base import Section


class EarSettings(Section):
    """The estimator and its thresholds."""
