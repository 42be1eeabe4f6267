"""Every problem that can be named, once, with what the operator is told of it."""

from enum import StrEnum


class Problem(StrEnum):
    """What tunerd noticed, in the terms of what it can hear. Stored in journals."""

    NO_RESPONSE = "no-response"  # wrong pin, socket off, seized pin or a stalled motor
    WRONG_KEY = "wrong-key"
    FAR_FROM_NEIGHBOURS = "far-from-neighbours"
    UNMUTED = "unmuted"
    NO_SOUND = "no-sound"  # nobody strikes, or the key is dead
    SOFT_BLOWS = "soft-blows"
    UNCLEAR = "unclear"  # it sounds, but has no one pitch to measure
    JUMPY_PIN = "jumpy-pin"
    LOOSE_PIN = "loose-pin"
    STRING_BROKE = "string-broke"
    WILL_NOT_SETTLE = "will-not-settle"
    CHANGING_ROOM = "changing-room"  # the strings drift together, as the room warms or cools
    SPRINGY_PIN = "springy-pin"  # it springs back by more than the string may be overshot
    NOT_FOLLOWING = "not-following"  # the pitch stopped following the motor
    CEILING = "ceiling"  # the string was heard above the highest pitch that it is allowed
    TRAVEL = "travel"  # its pin has used up its budget of travel
    ROUNDS = "rounds"  # the visit has used up its rounds of test blows
    CAPPED = "capped"  # the board refused to go further in one arming
    SOCKET_WOUND = "socket-wound"  # the motor stopped with the socket still pressing on the pin
    WRONG_PIN = "wrong-pin"  # a probe was heard to have lowered another string
    TOO_HIGH = "too-high"  # the target is so far above standard pitch that it might break
    REVERSED_MOTOR = "reversed-motor"
    SERIAL_NOISE = "serial-noise"
    BOARD_LOST = "board-lost"
    BOARD_RESET = "board-reset"
    STOP_BUTTON = "stop-button"
    MICROPHONE_LOST = "microphone-lost"
    CLIPPING = "clipping"
    LOUD_ROOM = "loud-room"
    DISK_FULL = "disk-full"
    DISTURBED = "disturbed"  # a string outside this tuning may have been turned


ADVICE = {
    Problem.NO_RESPONSE: (
        "The motor turned but the note did not change. The socket may be loose or on the wrong "
        "pin: follow the open string to its pin and seat the socket there. Check the mutes too."
    ),
    Problem.NOT_FOLLOWING: (
        "The note stopped following the motor. Check that the socket is fully on its pin and "
        "that the frame is clamped. Check the mutes and the key too."
    ),
    Problem.WRONG_PIN: "The socket was on the wrong pin. Follow the open string to its own pin.",
    Problem.CEILING: "The string rose further than is allowed, so its pin is not tuned again.",
    Problem.TRAVEL: "Its pin has been turned as far as is allowed. The wire may be giving way.",
    Problem.ROUNDS: "It missed its pitch at every try, and is left as near as it came.",
    Problem.CAPPED: (
        "The robot's board refused to turn any further. Lift the socket off and seat it again. If "
        "this comes back, check `rig.gear_ratio` and `rig.microsteps`."
    ),
    Problem.SOCKET_WOUND: (
        "The socket may still be pressing on its pin. Hold the frame firmly as you lift it off."
    ),
    Problem.UNMUTED: "More than one string is ringing. Press the mutes in firmly.",
    Problem.NO_SOUND: (
        "No note was heard. Keep striking the key, firmly. "
        "If it sounds, move the microphone a little."
    ),
    Problem.STRING_BROKE: (
        "The string has gone silent. Check that it is not muted, and look whether it has broken. "
        "If it has, keep your face clear of the loose end and skip it."
    ),
    Problem.UNCLEAR: (
        "The note has no clear pitch. Press the mutes in firmly, and move the microphone nearer."
    ),
    Problem.SOFT_BLOWS: (
        "The test blows are too soft to show that the string stays. After the rising tone, "
        "strike as hard as a pianist's loudest; otherwise strike moderately."
    ),
    Problem.JUMPY_PIN: "This pin turns in jumps and would not stop on pitch.",
    Problem.LOOSE_PIN: (
        "The string keeps slipping flat. Its pin is loose, or its wire catches at a bearing."
    ),
    Problem.SPRINGY_PIN: (
        "This pin is so tight, or twists so much, that setting it would mean pulling the string "
        "too far sharp."
    ),
    Problem.WILL_NOT_SETTLE: "This string would not stay on pitch.",
    Problem.CHANGING_ROOM: (
        "The whole piano is drifting, so the room may be warming or cooling. Keep its heating "
        "steady, and keep sun and draughts off the piano."
    ),
    Problem.TOO_HIGH: "Pulling it so far above standard pitch might break it.",
    Problem.DISTURBED: "It may have been turned by mistake, and is not among the keys being tuned.",
    Problem.REVERSED_MOTOR: (
        "The note rose when the motor should have lowered it, and may be left sharp. The motor "
        "turns the wrong way, unless other sound was taken for the note. Quieten the room, run "
        "`tunerd calibrate`, then resume."
    ),
    Problem.SERIAL_NOISE: (
        "Messages to the robot are being garbled. Push its USB cable in at both ends, and keep "
        "it away from the motor's wires."
    ),
    Problem.CLIPPING: (
        "The microphone is overloaded. Turn its level down, or move it further from the strings."
    ),
    Problem.LOUD_ROOM: (
        "Other sound is covering the note. Ask for quiet, and switch off radios and machines."
    ),
    Problem.DISK_FULL: "The tuning cannot be saved. Free some space on the disk.",
}
# What to say of a string that is passed over, where that differs from the advice.
VERDICTS = {
    Problem.NO_RESPONSE: "Its pin never answered the motor, and may be seized.",
    Problem.NOT_FOLLOWING: "Its pitch did not follow the motor.",
    Problem.WRONG_PIN: "The socket kept going to another string's pin.",
    Problem.CAPPED: "The robot's board refused to turn it any further.",
    Problem.NO_SOUND: "It never sounded, so the key may be dead.",
    Problem.STRING_BROKE: "It fell silent, and seems to have broken.",
    Problem.WRONG_KEY: "It kept sounding as another note.",
    Problem.FAR_FROM_NEIGHBOURS: "It stands too far from its neighbours.",
    Problem.UNMUTED: "Its neighbours kept ringing with it.",
    Problem.UNCLEAR: "Its pitch is too unsteady to measure well.",
    Problem.SOFT_BLOWS: "It was never given a hard blow.",
    Problem.CLIPPING: "It kept overloading the microphone.",
    Problem.LOUD_ROOM: "The room stayed too loud to hear it.",
}
