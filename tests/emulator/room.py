"""A virtual piano in real time: turned by the emulated pins, heard through the sound server, and
worked by the striker and by an operator who reads tunerd's stderr as a person would."""

import itertools
import queue
import random
import re
import subprocess
import sys
import threading

from tests.emulator.live import RATE_HZ
from tunerd.config.piano import PianoSettings
from tunerd.config.rig import RigSettings
from tunerd.devices.seams import BLOCK_S
from tunerd.dialogue.operator import TOO_SOON_S
from tunerd.notes import StringId, parse_note
from tunerd.sim.bench import Bench
from tunerd.sim.instrument import Instrument
from tunerd.sim.mechanics import MEDIUM_BLOW, TEST_BLOW
from tunerd.sim.mixer import Mixer, Trace
from tunerd.sim.options import SimOptions
from tunerd.sim.piano import VirtualPiano

STRINGING = {"two_strings_from": "none", "three_strings_from": "none"}  # each string takes 30 s
REACTION_S = 0.3
BEAT_BLOCKS = 16


class Room:
    """The piano is touched only between blocks of its sound, on the thread that plays them."""

    def __init__(self, board, *, seed, dir_high_tightens):
        self.piano = VirtualPiano(SimOptions(seed=seed), PianoSettings(**STRINGING))
        self.said = []
        self._board, self._mixer = board, Mixer(seed, RATE_HZ)
        instrument = Instrument(self._mixer, seed, self.piano.b)
        self._bench = Bench(self.piano, instrument, random.Random(seed))
        self._deg_per_step = RigSettings().deg_per_step * (1 if dir_high_tightens else -1)
        self._deeds = queue.SimpleQueue()
        self._shaft_at_ready_deg = 0.0
        self._hard_key = None  # gets test blows by hand until the next prompt

    def blocks(self):
        pins, bench = self._board.uno.pins, self._bench
        steps = blows = 0
        self._mixer.step_hz = whine = Trace(0.0, 0.0)
        for number in itertools.count():
            from_s, to_s = number * BLOCK_S, (number + 1) * BLOCK_S
            while not self._deeds.empty():
                self._deeds.get()(from_s)
            if len(self._board.blows) > blows:
                bench.strike(from_s, bench.striker_key, self._board.blows[blows])
                blows += 1
            if (key := self._hard_key) and number % BEAT_BLOCKS == 0:
                bench.strike(from_s, key, TEST_BLOW)
            if turned := pins.shaft_steps - steps:
                bench.turn(from_s, to_s, turned * self._deg_per_step)
            bench.wait(from_s, to_s)
            steps += turned
            whine.extend(from_s, to_s, abs(turned) / BLOCK_S)
            yield self._mixer.render(number)

    def run(self, *arguments, timeout_s=200):
        """Run tunerd as a process of its own, do as it says, and return its status and stdout."""
        command = [sys.executable, "-m", "tunerd", *map(str, arguments)]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen(command, text=True, bufsize=1, **pipes) as process:
            deadline = threading.Timer(timeout_s, process.kill)
            deadline.start()
            try:
                for line in process.stderr:
                    self.said.append(line.strip())
                    self._obey(line, process.stdin)
                return process.wait(), process.stdout.read()
            finally:
                deadline.cancel()
                process.kill()

    def detune(self, string, to_cents):
        done = threading.Event()
        self._deeds.put(lambda _: string.shift(to_cents - string.settled_cents()))
        self._deeds.put(lambda _: done.set())
        assert done.wait(10)

    def _do(self, deed):
        threading.Event().wait(REACTION_S)
        self._deeds.put(deed)

    @property
    def _shaft_deg(self):
        return self._board.uno.pins.shaft_steps * self._deg_per_step

    def _obey(self, line, keyboard):
        seen_deg = self._shaft_deg - self._shaft_at_ready_deg
        keys = [parse_note(name) for name in re.findall(r"\b[A-G]#?\d\b", line)]
        self._hard_key = keys[-1] if re.match(r"Keep striking \S+ hard", line) else None
        if "Play it once" in line:
            self._do(lambda now_s: self._play(now_s, keys[-1]))
        elif "Put the socket on" in line:
            self._do(lambda now_s: self._place(now_s, keys[-1]))
        if "which way did the pointer turn" in line:
            keyboard.write("c\n" if seen_deg > 0 else "a\n")
        elif "How far did the pointer turn" in line:
            keyboard.write("a quarter turn\n" if 80 < abs(seen_deg) < 100 else "q\n")
        elif "press ready" in line.lower():
            threading.Event().wait(TOO_SOON_S + REACTION_S)
            self._shaft_at_ready_deg = self._shaft_deg
            self._board.press_pedal()

    def _play(self, now_s, key):
        self._bench.place_socket(now_s, None)
        self._bench.strike(now_s, key, MEDIUM_BLOW)

    def _place(self, now_s, key):
        self._bench.release_key(now_s)
        self._bench.place_socket(now_s, StringId(key, 1))
        self._bench.striker_key = key
