"""A scripted host for either board. It frames lines by itself, apart from the daemon's code."""

import binascii
from collections import namedtuple

from tests.emulator.uno import BYTE_S

Reply = namedtuple("Reply", "sequence result state position motion pedal")


def framed(body):
    body = body.encode() if isinstance(body, str) else body
    return body + f"*{binascii.crc_hqx(body, 0xFFFF):04X}\n".encode()


class Bench:
    def __init__(self, board):
        self.board = board
        self.now_s = 0.0
        self.sequence = 0
        self.lines = []  # the words of each line that the board has said
        self._rest = b""
        self.wait(0.03)

    @property
    def shaft(self):
        return self.board.shaft_steps(self.now_s)

    def _hear(self, data):
        *lines, self._rest = (self._rest + data).split(b"\n")
        for line in lines:
            assert framed(line[:-5]) == line + b"\n"
            self.lines.append(line[:-5].decode().split(" "))

    def wait(self, seconds):
        self.now_s += seconds
        self._hear(self.board.poll(self.now_s))

    def write(self, data):
        """Send raw bytes, and wait until the last has arrived."""
        self._hear(self.board.receive(data, self.now_s))
        self.wait(len(data) * BYTE_S)

    def exchange(self, data):
        """Send raw bytes, and return the lines that come back."""
        before = len(self.lines)
        self.write(data)
        self.wait(0.008)
        return self.lines[before:]

    def line(self, words):
        self.sequence = self.sequence % 65_535 + 1
        return framed(f"{self.sequence} {words}")

    def ask(self, words):
        lines = self.exchange(self.line(words))
        (answer,) = (line for line in lines if line[0] == str(self.sequence))
        if answer[1] == "TUNERD":
            return answer[2:]
        sequence, result, state, position, motion, pedal = answer
        return Reply(int(sequence), result, state, int(position), motion, int(pedal))

    def arm(self, dir_high=1):
        self.ask("HELLO")
        assert self.ask(f"ARM {dir_high}").state == "ARMED"

    def repeat(self, words, seconds):
        """Say the same every 50 ms, as the control loop does, and return the last answer."""
        end_s = self.now_s + seconds
        while self.now_s < end_s - 1e-9:
            next_s = self.now_s + 0.05
            answer = self.ask(words)
            self.wait(next_s - self.now_s)
        return answer

    def news(self):
        return [line[2] for line in self.lines if line[1] == "NEWS"]
