"""How pins are turned."""

from tunerd.config.base import Section


class ControlSettings(Section):
    """The controller and its tolerances."""


class SafetySettings(Section):
    """The guard's limits."""
