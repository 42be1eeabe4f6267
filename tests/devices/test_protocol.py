from hypothesis import given
from hypothesis import strategies as st

from tunerd.devices.protocol import LineSplitter, Report, parse_reply, seal, unseal


def test_the_checksum_is_crc16_ccitt_false():
    assert seal(b"123456789") == b"123456789*29B1\n"  # the algorithm's published check value


def test_no_single_flipped_bit_passes():
    line = seal(b"17 OK ARMED -1180 MOVING 3")[:-1]
    assert parse_reply(line) == Report(17, b"OK", b"ARMED", -1180, True, 3)
    for bit in range(8 * len(line)):
        damaged = bytearray(line)
        damaged[bit // 8] ^= 1 << bit % 8
        assert parse_reply(bytes(damaged)) is None


@given(st.lists(st.binary(max_size=200), max_size=8))
def test_a_line_gets_through_after_any_noise(noise):
    splitter = LineSplitter()
    for piece in noise:
        assert all(parse_reply(line) is None for line in splitter.feed(piece))
    assert unseal(splitter.feed(b"\n" + seal(b"1 PING"))[-1]) == b"1 PING"


def test_an_overlong_line_is_not_cut_down_to_a_good_one():
    splitter = LineSplitter()
    splitter.feed(seal(b"1 " + b"P" * 56)[:-1] + b"x" * 10_000)
    assert [unseal(line) for line in splitter.feed(b"\n")] == [None]
