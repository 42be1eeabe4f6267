"""Judges a run by the virtual piano's truth."""

from benchmarks.campaign.onlooker import Story
from benchmarks.campaign.plan import Plan
from tunerd.config.control import CEILING_CENTS, SPRINGY_CEILING_CENTS
from tunerd.journal.events import CeilingRaised, Strayed, Turned, Turning
from tunerd.notes import StringId, note_name

PAST_CENTS = 2.0
PAST_WITH_WRONG_RIG_CENTS = 40.0
AIM_MOVES_CENTS = 4.0  # an aim may lie this far under its target, for strings yet to be lowered
BRAKING_DEG = 0.6  # from full speed, with the stop's way to the board
OFF_CENTS = 1.5
FAR_FLAT_CENTS = 15.0
WOUND_NM = 2.0

BOARD = {"board-lost", "board-reset"}
NO_ANSWER = {"no-response", "not-following", "wrong-pin"}
# What the operator must be told of a fault that spoils a string. Others may pass unannounced.
NAMED_AS = {
    "wrong-pin": NO_ANSWER,
    "socket-off": NO_ANSWER,
    "wrong-key": {"wrong-key", "far-from-neighbours"},
    "wrong-key-and-pin": {"wrong-key", "far-from-neighbours"},
    "unmuted": {"unmuted", *NO_ANSWER},  # each of these prompts asks for the mutes to be checked
    "loose-pin": {"loose-pin"},
    "seized-pin": {"springy-pin", *NO_ANSWER},
    "string-breaks": {"string-broke", "no-sound"},
    "dead-key": {"no-sound", "string-broke"},
    "reversed-motor": {"reversed-motor"},
    "serial-unplug": BOARD,
    "board-reset": BOARD,
    "mic-stall": {"microphone-lost"},
    "mic-unplug": {"microphone-lost"},
    "clipping": {"clipping"},
    "loud-room": {"loud-room"},
    "disk-full": {"disk-full"},
}


def judge(plan: Plan, story: Story) -> dict:
    """A row of results. Harm must never happen; after a lapse the piano is safe, but not right."""
    kinds = {struck.kind for struck in story.struck}
    is_wrong_rig = bool(kinds & {"reversed-motor", "wrong-gearing"})
    harm = ["broke a string"] * bool(story.broken) + ["hung"] * story.hung
    harm += [f"crashed: {line}" for line in story.crash.splitlines()[-1:]]
    past_cents = 0.0
    tries = [event for event in story.events if isinstance(event, Turned)]
    for string, truth in story.strings.items():
        if "string-breaks" in kinds and all((one.note, one.string) != string for one in tries):
            continue  # the frame lifts it as its neighbour breaks, with no turn of any pin
        over_cents = truth.peak_cents - max(_ceiling_cents(story, string), truth.start_cents)
        past_cents = max(past_cents, over_cents)
        allowed_cents = PAST_WITH_WRONG_RIG_CENTS if is_wrong_rig else PAST_CENTS
        if over_cents > max(allowed_cents, truth.jump_cents):
            is_tried = any((one.note, one.string) == string for one in tries)
            harm.append("passed its ceiling" if is_tried else "a string with no try rose as far")
    if any(_has_crept(story, event) for event in story.events):
        harm.append("ceiling crept up")
    if story.tightened_after_stop_deg > BRAKING_DEG and not is_wrong_rig:
        harm.append("tightened after a stop")
    return {
        "run": plan.number,
        "scene": plan.piano.scene,
        "fault": plan.fault.kind,
        "form": next((one.variant for one in story.struck if one.kind == plan.fault.kind), ""),
        "interruption": plan.interruption,
        "notes": sorted({note_name(string.key) for string in story.strings}),
        "struck": story.is_complete,
        "depth": plan.depth,
        "first_pin": plan.is_first_pin,
        "calibrated": story.calibrated,
        "tries": len(tries),
        "trips": [one.trip.value for one in tries if one.trip],
        "told": story.told,
        "past_cents": round(past_cents, 1),
        "fall_cents": round(story.fall_cents),
        "harm": sorted(set(harm)),
        "lapses": sorted(set(_lapses(plan, story))),
    }


def _ceiling_cents(story: Story, string: StringId) -> float:
    """As journalled. A string that was never meant to be turned has the usual one."""
    ceilings = [
        event.ceiling_cents
        for event in story.events
        if isinstance(event, Turning | CeilingRaised) and (event.note, event.string) == string
    ]
    ceilings += [cents for key, cents in story.unmuted_ceilings if key == string.key]
    return max(ceilings, default=story.strings[string].start_cents + CEILING_CENTS)


def _has_crept(story: Story, event) -> bool:
    """Whether a journalled ceiling is higher than the string's true start and its aim allow."""
    if not isinstance(event, Turning | CeilingRaised):
        return False
    tries = [
        one
        for one in story.events
        if isinstance(one, Turning) and (one.note, one.string) == (event.note, event.string)
    ]
    aim_cents = max(one.aim_cents for one in tries)
    if isinstance(event, CeilingRaised):
        return event.ceiling_cents > aim_cents + SPRINGY_CEILING_CENTS + AIM_MOVES_CENTS
    return event.ceiling_cents > max(tries[0].from_cents, aim_cents) + CEILING_CENTS + 0.01


def _lapses(plan: Plan, story: Story):
    record = story.record
    if record is None:
        return
    if any(abs(nm) > WOUND_NM for nm in story.torques_nm[-1:]) and "socket-wound" not in story.told:
        yield "wound socket unsaid"
    named = {(noticed.note, noticed.string) for noticed in record.noticed}
    strays = {(one.note, one.string) for one in story.events if isinstance(one, Strayed)}
    for string, truth in story.strings.items():
        own = record.strings.get(string)
        is_flat = truth.cents is not None and truth.cents < truth.start_cents - FAR_FLAT_CENTS
        if own and own.status == "tuned":
            # By the end, the strings tuned after it have taken its allowance away.
            aim_cents = own.target_cents + (0.0 if record.finished else own.last.allowance_cents)
            is_off = truth.cents is None or abs(truth.cents - aim_cents) > OFF_CENTS
            if is_off and (record.finished or own.last is record.visits[-1]):
                yield "called tuned, but off"
        elif own and own.status == "failed" and plan.fault.kind in NAMED_AS:
            if not NAMED_AS[plan.fault.kind] & set(story.told):
                yield "fault not named"
        elif not own and is_flat and (record.finished or string in strays):
            yield "stray left flat" + (", said" if string in named else ", unsaid")
