"""How long the operator is given before tunerd listens again."""

import asyncio

import pytest

from tunerd.dialogue.channel import Channel
from tunerd.dialogue.operator import Operator
from tunerd.dialogue.prompts import Ask, Prompt, Tone
from tunerd.dialogue.rhythm import REACTION_S
from tunerd.sim.clock import VirtualTimeLoop


@pytest.mark.parametrize("tone", [None, Tone.DONE])
def test_the_last_strike_of_a_rhythm_is_waited_out_however_few_the_words(tone):
    async def cue():
        await Operator(Channel(), lambda: None).cue(Prompt(Ask.PLAY, "Left string.", tone=tone))
        return asyncio.get_running_loop().time()

    with asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
        assert (runner.run(cue()) > REACTION_S[1]) is (tone is Tone.DONE)
