"""docs/protocol.md as tests. Each runs on the firmware image and on the virtual rig's board."""

import random

import pytest

from tests.emulator import trials
from tests.emulator.bench import Bench, framed
from tests.emulator.uno import BYTE_S
from tunerd.sim.board import VirtualBoard

FAR = 999_999


@pytest.fixture(params=["firmware", "python"])
def fresh(request):
    if request.param == "firmware":
        return Bench(request.getfixturevalue("uno"))
    board = VirtualBoard(lambda force: board.forces.append(force))
    board.forces = []
    board.reset(-1.0, "POWER")
    return Bench(board)


@pytest.fixture
def armed(fresh):
    fresh.arm()
    return fresh


def blows(bench):
    board = bench.board
    return len(board.forces) if isinstance(board, VirtualBoard) else board.pins.blows


def test_boots_with_the_driver_off_and_obeys_nothing_until_greeted(fresh):
    assert fresh.lines == [["0", "NEWS", "RESET:POWER", "0", "STILL", "0"]]
    for words in ("ARM 1", "MOVE -50 1000 0 0", "STRIKE 1 50", "PING"):
        assert fresh.ask(words)[1:3] == ("REFUSED", "RESET:POWER")
    fresh.wait(0.2)
    assert (fresh.board.enabled, fresh.shaft, blows(fresh)) == (False, 0, 0)


def test_hello_gives_the_version_and_the_caps_and_disarms(armed):
    assert armed.board.enabled
    assert armed.ask("HELLO") == ["1", "POWER", "8000", "2000", "56000"]
    assert not armed.board.enabled
    assert armed.ask("MOVE -50 1000 0 0")[1:] == ("REFUSED", "IDLE", 0, "STILL", 0)


def test_a_line_may_end_in_cr_or_crlf_and_come_in_pieces(armed):
    assert armed.exchange(armed.line("PING").replace(b"\n", b"\r\n"))[0][1] == "OK"
    assert armed.exchange(armed.line("PING").replace(b"\n", b"\r"))[0][1] == "OK"
    line = armed.line("PING")
    assert armed.exchange(b"\n\n" + line[:4]) == []
    assert [words[1] for words in armed.exchange(line[4:] + armed.line("PING"))] == ["OK", "OK"]


@pytest.mark.parametrize("dir_high, sign", [(1, 1), (0, -1)])
def test_positive_is_the_direction_given_when_arming(fresh, dir_high, sign):
    fresh.arm(dir_high)
    assert fresh.repeat("MOVE 300 4000 300 300", 0.25)[3:5] == (300, "STILL")
    assert fresh.shaft == sign * 300


def test_loosening_needs_no_lease_and_tightening_does(armed):
    assert armed.repeat("MOVE -200 4000 0 0", 0.2).position == -200
    assert armed.ask(f"MOVE 500 4000 {FAR} 0")[1:5] == ("OK", "ARMED", -200, "STILL")
    assert armed.repeat("MOVE 500 4000 -300 300", 0.2).position == armed.shaft == -200


def test_a_move_ends_exactly_at_the_end_of_its_lease(armed):
    assert armed.repeat("MOVE 5000 8000 700 300", 0.4)[1:5] == ("OK", "ARMED", 700, "STILL")


def test_one_lease_is_capped_in_length(armed):
    armed.repeat(f"MOVE 50000 8000 {FAR} 300", 0.2)
    granted_at = armed.ask(f"MOVE 50000 8000 {FAR} 300").position
    assert armed.repeat("PING", 0.5).motion == "STILL"
    assert armed.shaft == pytest.approx(granted_at + 2000, abs=3)


@pytest.mark.parametrize("lease_ms, lasts_s", [(100, 0.1), (300, 0.3), (FAR, 0.3)])
def test_heartbeats_do_not_keep_a_lease_alive(armed, lease_ms, lasts_s):
    armed.ask(f"MOVE 5000 1000 5000 {lease_ms}")
    assert armed.repeat("PING", 0.8)[2:5:2] == ("ARMED", "STILL")
    assert armed.shaft == pytest.approx(1000 * lasts_s, abs=8)


def test_a_move_with_no_lease_takes_the_last_lease_away(armed):
    armed.repeat(f"MOVE 5000 1000 {FAR} 300", 0.1)
    at = armed.ask(f"MOVE 5000 1000 {FAR} 0").position
    assert at <= armed.repeat("PING", 0.3).position <= at + 7


def test_renewals_every_50_ms_sustain_full_speed_and_no_more(armed):
    words = f"MOVE 50000 {FAR} {FAR} 300"
    before = armed.repeat(words, 0.2).position
    assert armed.repeat(words, 1.0).position - before == pytest.approx(8000, rel=0.003)


@pytest.mark.parametrize("asked, given", [(1, 40), (150, 150), (399, 399), (2500, 2500)])
def test_slow_speeds_are_kept(armed, asked, given):
    words = f"MOVE -50000 {asked} 0 0"
    before = armed.repeat(words, 0.1).position
    assert before - armed.repeat(words, 1.0).position == pytest.approx(given, abs=2)


@pytest.mark.parametrize("sign", [1, -1])
def test_travel_is_capped_either_way_until_the_next_arming(armed, sign):
    words = f"MOVE {sign * FAR} 8000 {FAR} 300"
    assert armed.repeat(words, 7.3)[1:5] == ("CAPPED", "ARMED", sign * 56_000, "STILL")
    armed.ask("ARM 1")
    assert armed.repeat(f"MOVE {sign * 56_010} 8000 {FAR} 300", 0.1)[1:4:2] == ("OK", sign * 56_010)


def test_stop_brakes_from_full_speed_in_a_tenth_of_a_second(armed):
    armed.repeat("MOVE -50000 8000 0 0", 0.2)
    at = armed.ask("STOP").position
    armed.wait(0.097)
    answer = armed.ask("PING")
    assert (answer.state, answer.motion) == ("ARMED", "STILL")
    assert at - answer.position == pytest.approx(400, abs=3)


def test_a_move_can_be_reversed_in_flight(armed):
    armed.repeat("MOVE -50000 8000 0 0", 0.2)
    assert armed.repeat("MOVE 25 8000 25 300", 0.7)[3:5] == (25, "STILL")
    assert armed.shaft == 25


def test_an_overshoot_while_loosening_is_not_taken_back_without_a_lease(armed):
    at = armed.repeat("MOVE -50000 8000 0 0", 0.2).position
    assert armed.repeat(f"MOVE {at} 8000 0 0", 0.4).position < at - 400


def test_a_lost_heartbeat_disarms_within_300_ms(armed):
    armed.write(armed.line("MOVE -50000 8000 0 0"))
    armed.wait(0.26)
    assert armed.board.enabled
    armed.wait(0.035)
    stopped_at = armed.shaft
    assert not armed.board.enabled
    assert armed.news()[-1] == "TIMEOUT"
    assert armed.ask("MOVE -50000 8000 0 0")[1:5] == ("REFUSED", "TIMEOUT", stopped_at, "STILL")
    armed.ask("ARM 1")
    assert armed.repeat("PING", 0.2)[2:4] == ("ARMED", stopped_at)


def test_bad_lines_are_no_heartbeat(armed):
    old = armed.line("PING")
    armed.exchange(old)
    for _ in range(8):
        armed.exchange(old + b"AT\r" + armed.line("DANCE"))
        armed.wait(0.03)
    assert not armed.board.enabled


def test_the_stop_button_latches_until_it_is_released_and_the_board_is_armed(armed):
    armed.repeat("MOVE -50000 8000 0 0", 0.2)
    armed.board.set_stop_button(True, armed.now_s)
    armed.wait(0.005)
    stopped_at = armed.shaft
    assert not armed.board.enabled
    armed.wait(0.005)
    assert armed.news()[-1] == "BUTTON"
    assert armed.ask("ARM 1")[1:3] == ("REFUSED", "BUTTON")
    armed.board.set_stop_button(False, armed.now_s)
    armed.wait(0.05)
    armed.ask("DISARM"), armed.ask("HELLO")
    for words in ("MOVE -50000 8000 0 0", "STRIKE 1 50"):
        assert armed.ask(words)[1:3] == ("REFUSED", "BUTTON")
    assert armed.ask("ARM 1")[1:3] == ("OK", "ARMED")
    assert armed.repeat("PING", 0.2).position == armed.shaft == stopped_at


def test_a_stop_button_held_from_boot_is_reported(fresh):
    fresh.board.set_stop_button(True, fresh.now_s)
    fresh.wait(0.01)
    fresh.ask("HELLO")
    assert fresh.ask("ARM 1")[1:3] == ("REFUSED", "BUTTON")


def test_disarm_halts_at_once(armed):
    armed.repeat("MOVE -50000 8000 0 0", 0.2)
    answer = armed.ask("DISARM")
    armed.wait(0.2)
    assert (answer.state, answer.position, armed.board.enabled) == ("IDLE", armed.shaft, False)


@pytest.mark.parametrize("cause", ["POWER", "EXTERNAL", "BROWNOUT", "WATCHDOG"])
def test_a_reset_stops_the_motor_and_is_told_with_its_cause(armed, cause):
    armed.repeat("MOVE -50000 8000 0 0", 0.2)
    armed.board.reset(armed.now_s, cause)
    armed.wait(0.04)
    stopped_at = armed.shaft
    armed.wait(2)
    assert armed.news()[-1] == f"RESET:{cause}"
    assert armed.ask("MOVE -50000 8000 0 0")[1:4] == ("REFUSED", f"RESET:{cause}", 0)
    assert armed.ask("HELLO")[1] == cause
    assert (armed.shaft, armed.board.enabled) == (stopped_at, False)


def test_a_repeated_or_far_future_line_does_nothing(armed):
    old = armed.line("MOVE -20 4000 0 0")
    armed.exchange(old)
    armed.repeat("MOVE 0 4000 0 300", 0.2)
    for line in (old, framed(f"{armed.sequence + 1001} MOVE -20 4000 0 0")):
        assert armed.exchange(line)[0][1] == "STALE"
    assert armed.repeat("PING", 0.1)[1:4] == ("OK", "ARMED", 0)


def test_sequence_numbers_wrap(fresh):
    fresh.sequence = 65_532
    fresh.arm()
    answers = [fresh.ask("PING")[:2] for _ in range(3)]
    assert answers == [(65_535, "OK"), (1, "OK"), (2, "OK")]


@pytest.mark.parametrize(
    "body, result",
    [
        ("3 MOVE -20 4000 0", "INVALID"),
        ("3 MOVE -20 0 0 0", "INVALID"),
        ("3 MOVE -20 -4000 0 0", "INVALID"),
        ("3 MOVE 20 4000 20 -1", "INVALID"),
        ("3 MOVES -20 4000 0 0", "INVALID"),
        ("3 ARM 2", "INVALID"),
        ("3 HELLO 1", "INVALID"),
        ("3 STRIKE 0 50", "INVALID"),
        ("3 STRIKE 1 101", "INVALID"),
        ("3 MOVE -20 4000 0 0 0", "CORRUPT"),
        ("3 MOVE -4294967316 4000 0 0", "CORRUPT"),
        ("3 MOVE - 4000 0 0", "CORRUPT"),
        ("3 MOVE  -20 4000 0 0", "CORRUPT"),
        ("3 move -20 4000 0 0", "CORRUPT"),
        ("0 MOVE -20 4000 0 0", "CORRUPT"),
        ("65539 MOVE -20 4000 0 0", "CORRUPT"),
        ("3 OK ARMED 0 STILL 0", "CORRUPT"),
        ("3 " + "P" * 57, "CORRUPT"),
        ("3 " + "P" * 56, "INVALID"),
        ("3 ", "CORRUPT"),
        ("", "CORRUPT"),
    ],
)
def test_a_true_checksum_on_a_false_command_does_nothing(armed, body, result):
    assert armed.exchange(framed(body))[0][1:3] == [result, "ARMED"]
    armed.wait(0.1)
    assert (armed.shaft, blows(armed)) == (0, 0)


def test_mangled_lines_move_nothing(fresh):
    assert trials.mangled_lines(fresh, 2000, seed=2) == (0, 0, True)


def test_each_pedal_press_is_counted_armed_or_not(armed):
    for presses, words in enumerate(("PING", "DISARM"), 1):
        armed.ask(words)
        armed.board.press_pedal(armed.now_s)
        armed.wait(0.1)
        assert armed.lines[-1][1::4] == ["NEWS", str(presses)]
        assert armed.ask("PING").pedal == presses


def test_a_resent_strike_strikes_once(fresh):
    fresh.ask("HELLO")
    assert fresh.repeat("STRIKE 1 50", 1.5)[1:3] == ("OK", "IDLE")
    assert blows(fresh) == 1


def test_the_key_comes_up_before_it_is_struck_again(armed):
    armed.repeat("STRIKE 1 50", 1.0)
    armed.repeat("STRIKE 2 50", 0.1)
    assert blows(armed) == 1
    armed.repeat("PING", 0.05)
    assert blows(armed) == 2


def test_blows_come_at_most_twice_a_second_and_disarm_drops_a_waiting_one(armed):
    for number in range(1, 39):
        armed.repeat(f"STRIKE {number} 100", 0.05)
    assert blows(armed) == 4
    armed.ask("DISARM")
    armed.wait(1)
    assert blows(armed) == 4


def test_the_two_boards_follow_the_same_path_through_random_retargets(uno):
    class SlowWire(VirtualBoard):
        def receive(self, data, now_s):
            return super().receive(data, now_s + len(data) * BYTE_S + 0.0004)

    rng, benches = random.Random(3), (Bench(uno), Bench(SlowWire()))
    for bench in benches:
        bench.arm()
    for _ in range(150):
        at, speed = benches[0].shaft, rng.choice([100, 900, 3000, 8000])
        words = f"MOVE {at + rng.randint(-900, 900)} {speed} {at + rng.randint(0, 900)} 200"
        pause_s = rng.uniform(0, 0.25)
        for bench in benches:
            bench.ask(words)
            bench.wait(pause_s)
        assert benches[1].shaft == pytest.approx(benches[0].shaft, abs=25)
