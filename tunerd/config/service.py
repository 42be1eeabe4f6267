"""The service, its panel and its voice."""

from tunerd.config.base import Section


class ServiceSettings(Section):
    """Where the panel listens, whether prompts are spoken, and how much disk is used."""
