"""All the settings together."""

from typing import Literal

from pydantic import Field

from tunerd.config.base import Section
from tunerd.config.control import ControlSettings, SafetySettings
from tunerd.config.ear import EarSettings
from tunerd.config.piano import PianoSettings
from tunerd.config.rig import RigSettings
from tunerd.config.service import ServiceSettings
from tunerd.config.session import SessionSettings
from tunerd.config.tuning import TuningSettings


class Settings(Section):
    """One configuration, with every default filled in."""

    version: Literal[1] = Field(1, description="The configuration format.")
    piano: PianoSettings = Field(default_factory=PianoSettings)
    tuning: TuningSettings = Field(default_factory=TuningSettings)
    ear: EarSettings = Field(default_factory=EarSettings)
    control: ControlSettings = Field(default_factory=ControlSettings)
    safety: SafetySettings = Field(default_factory=SafetySettings)
    session: SessionSettings = Field(default_factory=SessionSettings)
    rig: RigSettings = Field(default_factory=RigSettings)
    service: ServiceSettings = Field(default_factory=ServiceSettings)
