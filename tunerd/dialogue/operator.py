"""The operator as a tuning sees them: someone to ask, wait for and obey."""

import asyncio
import contextlib
from collections.abc import Callable

from tunerd.dialogue.channel import Channel
from tunerd.dialogue.prompts import Command, Prompt, Tone
from tunerd.dialogue.rhythm import REACTION_S

# Nobody moves a socket faster. A pedal or a strike before this was meant for the prompt before.
TOO_SOON_S = 1.5
LAST_STRIKE_S = REACTION_S[1] + 0.3  # after the tone that ends a rhythm, its sound's way included


class Interrupted(Exception):
    """The operator said stop, pause, skip or redo. The motor has been halted already."""

    def __init__(self, command: Command) -> None:
        super().__init__(command.value)
        self.command = command


class Operator:
    """Turns commands into a halt of the motor at once, and an exception at the next step."""

    def __init__(self, channel: Channel, halt: Callable[[], None]) -> None:
        self.channel = channel
        self._halt = halt
        self._command: Command | None = None
        self._ready = False
        self._news = asyncio.Event()
        self._now = asyncio.get_running_loop().time
        self._told_s = self._now()
        channel.listen(self._take)

    def _take(self, command: Command) -> None:
        if command is Command.READY:
            self._ready = True
        else:
            self._halt()
            if self._command is not Command.STOP:
                self._command = command
        self._news.set()

    def obey(self) -> None:
        """Raise Interrupted if a command is waiting. STOP stays in force."""
        if command := self._command:
            if command is not Command.STOP:
                self._command = None
            raise Interrupted(command)

    def forget_skip(self) -> None:
        """A skip that came too late for its own string is not for the next one."""
        if self._command is Command.SKIP:
            self._command = None

    @property
    def prompt_age_s(self) -> float:
        return self._now() - self._told_s

    @property
    def said_ready(self) -> bool:
        """Since the last call of `tell`. A READY from before a prompt never answers it."""
        return self._ready

    def tell(self, prompt: Prompt) -> None:
        self.obey()
        self._ready, self._told_s = False, self._now()
        self.channel.measuring, self.channel.choice = False, None
        self.channel.publish(prompt)

    async def ask(self, prompt: Prompt) -> None:
        """Tell, and wait for READY for as long as it takes."""
        self.tell(prompt)
        while not self._ready:
            await self._next_command()

    async def choose(self, prompt: Prompt) -> str | None:
        """Ask a question. None: the operator said ready, and chose nothing."""
        await self.ask(prompt)
        return self.channel.choice if self.channel.choice in prompt.choices else None

    async def wait(self, prompt: Prompt, seconds: float) -> None:
        """Tell, and let this much time pass. A command cuts it short."""
        self.tell(prompt)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while True:
                    await self._next_command()

    async def _next_command(self) -> None:
        self._news.clear()
        await self._news.wait()
        self.obey()

    async def cue(self, prompt: Prompt) -> None:
        """Ask for sound. Any words have been spoken when this returns, and any rhythm is over."""
        self.tell(prompt)
        await self.channel.hush()
        if prompt.tone is Tone.DONE:  # few words can end before the last strike of the old string
            await asyncio.sleep(max(0.0, LAST_STRIKE_S - self.prompt_age_s))
        self.channel.measuring = True

    def signal(self, prompt: Prompt) -> None:
        """Give a prompt that has a tone or nothing to be heard, and so need not be waited for."""
        self.channel.measuring = True
        self.channel.publish(prompt)
